import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ConfigError, requiresReplace, sensitive, z } from 'holdfast';
import { createFile, deleteFile, replaceFile, type Write } from './atomic.js';
import { inspect, MAX_BYTES, modeOf, onDisk, scratchName } from './disk.js';
import { modeField, pathField } from './fields.js';
import { locate, locateImport, locationOutputs, planLocation } from './location.js';
import { local } from './provider.js';

const fileConfig = z
  .object({
    path: requiresReplace(pathField).describe('Where the file goes. Missing folders are created, and stay after it.'),
    content: z.string().optional().describe('The content, as text. It is written in UTF-8.'),
    content_base64: z.base64().optional().describe('The content, as base64, for a file that is not text.'),
    mode: modeField.default('0644').describe('The permissions, in octal. Use `0600` for a file that holds a secret.'),
  })
  .refine(
    (config) => (config.content === undefined) !== (config.content_base64 === undefined),
    'Give either content or content_base64. For an empty file, write content: "".',
  );

export const file = local.resource('file', {
  description:
    'A file. It is written atomically, so a reader never sees a part of it. That needs a file system with hard ' +
    'links, which FAT and some shared folders are not. Import it by its path.',
  examples: [
    { title: 'Text', config: { path: 'out/motd.txt', content: 'Welcome\n' }, update: { content: 'Back soon\n' } },
    { title: 'Private bytes', config: { path: 'out/seed.bin', content_base64: 'AP8QgA==', mode: '0600' } },
  ],
  config: fileConfig,
  outputs: z.object({
    ...locationOutputs,
    sha256: sensitive(z.string()).describe(
      'The digest of the content, in hexadecimal. It is masked, since a short secret can be guessed from it.',
    ),
  }),

  identity: ({ outputs }) => outputs.absolute_path,
  onPlan: ({ project, config, outputs }) => planLocation(project, config.path, outputs),

  async onCreate({ project, config, idempotencyKey, adopt, checkpoint, checkpointed }) {
    const location = locate(project, config.path);
    const write = toWrite(location.absolute_path, config, idempotencyKey);
    const ours = adopt || checkpointed?.absolute_path === write.path;
    await onDisk(write.path, () => (ours ? replaceFile(write) : createFile(write, () => checkpoint(location))));
    return { ...location, sha256: digest(write.bytes) };
  },

  async onUpdate({ project, config, idempotencyKey }) {
    const location = locate(project, config.path);
    const write = toWrite(location.absolute_path, config, idempotencyKey);
    await onDisk(write.path, () => replaceFile(write));
    return { ...location, sha256: digest(write.bytes) };
  },

  async onDelete({ project, outputs }) {
    const path = locate(project, outputs.path).absolute_path;
    await onDisk(path, () => deleteFile(path));
  },

  async onRead({ project, config }) {
    const outputs = locate(project, config.path);
    const found = await observe(outputs.absolute_path);
    if (found === undefined) return undefined;
    const { bytes, mode } = found;
    if (bytes?.equals(bytesOf(config))) return { config: { mode }, outputs };
    const content = bytes === undefined ? {} : contentOf(bytes, config.content !== undefined);
    return { config: { content: null, content_base64: null, ...content, mode }, outputs };
  },

  async onImport({ project, id }) {
    const location = locateImport(project, id);
    const found = await observe(location.absolute_path);
    if (found === undefined) return undefined;
    const { bytes, mode } = found;
    if (bytes === undefined) throw new ConfigError(`${id} is over 16 MiB.`, { hint: 'Manage it with local/command.' });
    return {
      config: { path: location.path, ...contentOf(bytes, true), mode },
      outputs: { ...location, sha256: digest(bytes) },
    };
  },
});

type FileConfig = z.output<typeof fileConfig>;

function bytesOf({ content, content_base64 = '' }: FileConfig): Buffer {
  return content === undefined ? Buffer.from(content_base64, 'base64') : Buffer.from(content);
}

function contentOf(bytes: Buffer, preferText: boolean): Pick<FileConfig, 'content' | 'content_base64'> {
  return preferText && isUtf8(bytes) ? { content: bytes.toString() } : { content_base64: bytes.toString('base64') };
}

function digest(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('hex');
}

function toWrite(path: string, config: FileConfig, idempotencyKey: string): Write {
  return { path, draft: join(dirname(path), scratchName(idempotencyKey)), bytes: bytesOf(config), mode: config.mode };
}

/** A link or a folder at the path is not our file. A file too large for any config comes without its bytes. */
function observe(path: string): Promise<{ mode: string; bytes?: Buffer } | undefined> {
  return onDisk(path, async () => {
    const stats = await inspect(path);
    if (!stats?.isFile()) return undefined;
    return { mode: modeOf(stats), bytes: stats.size > MAX_BYTES ? undefined : await readFile(path) };
  });
}
