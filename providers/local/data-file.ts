import { isUtf8 } from 'node:buffer';
import { readFile, stat } from 'node:fs/promises';
import { ConfigError, sensitive, z } from 'holdfast';
import { hasCode, MAX_BYTES, onDisk } from './disk.js';
import { pathField } from './fields.js';
import { locate, locationOutputs } from './location.js';
import { local } from './provider.js';

export const fileData = local.dataSource('file', {
  description: "Reads a file on the worker's machine. To read one where the manifest is loaded, use `$file`.",
  examples: [{ title: 'A file that a resource writes', config: { path: '${local/file/motd.outputs.path}' } }],
  config: z.object({
    path: pathField.describe('The file to read. Links are followed.'),
    encoding: z.enum(['utf8', 'base64']).default('utf8').describe('How the content is given.'),
    sensitive: z.boolean().default(false).describe('Whether the content is secret, and goes to `sensitive_content`.'),
  }),
  outputs: z.object({
    ...locationOutputs,
    content: z.string().optional().describe('What the file holds.'),
    sensitive_content: sensitive(z.string()).optional().describe('In place of `content`, when `sensitive` is set.'),
  }),

  async onRead({ project, config }) {
    const location = locate(project, config.path);
    const path = location.absolute_path;
    const bytes = await onDisk(path, () => read(path));
    if (config.encoding === 'utf8' && !isUtf8(bytes)) {
      throw new ConfigError(`${path} is not UTF-8 text.`, { field: 'encoding', hint: 'Set "encoding: base64".' });
    }
    const content = bytes.toString(config.encoding);
    return config.sensitive ? { ...location, sensitive_content: content } : { ...location, content };
  },
});

async function read(path: string): Promise<Buffer> {
  const stats = await stat(path).catch((error: unknown) => {
    if (!hasCode(error, 'ENOENT')) throw error;
  });
  // Reading a pipe or a device might never end.
  if (!stats?.isFile()) {
    throw new ConfigError(`There is no regular file at ${path}.`, {
      field: 'path',
      hint: `Check the path. If a resource writes the file, refer to that resource's "path" output.`,
    });
  }
  if (stats.size > MAX_BYTES) {
    throw new ConfigError(`${path} is over 16 MiB.`, { field: 'path', hint: 'Pass on its path, not its content.' });
  }
  return readFile(path);
}
