import { createHash } from 'node:crypto';
import { mkdir, open, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { replaceWhole } from '../../store/whole-file.js';
import type { ProviderSchema } from './schema.js';

/** Raise it when `ProviderSchema` changes. */
const FORMAT = 1;

/** Differs whenever the file has been replaced or written to. */
export async function stampOf(file: string): Promise<string | undefined> {
  const found = await stat(file).catch(() => undefined);
  return found && [FORMAT, found.ino, found.size, found.mtimeMs].join(' ');
}

/** The cache only saves time, so trouble with it is no error. */
export async function cachedSchema(
  executable: string,
  folder: string,
  ask: () => Promise<ProviderSchema>,
): Promise<ProviderSchema> {
  // A script only launches the provider, which can change while the script stays the same.
  if (await isScript(executable)) return ask();
  const file = join(folder, `${createHash('sha256').update(executable).digest('hex')}.json`);
  const stamp = await stampOf(executable);
  const cached = await readFile(file, 'utf8')
    .then((text) => JSON.parse(text) as { stamp?: string; schema: ProviderSchema } | null)
    .catch(() => undefined);
  if (cached && cached.stamp === stamp) return cached.schema;

  const schema = await ask();
  await mkdir(folder, { recursive: true })
    .then(() => replaceWhole(file, JSON.stringify({ stamp, schema })))
    .catch(() => undefined);
  return schema;
}

async function isScript(file: string): Promise<boolean> {
  const handle = await open(file).catch(() => undefined);
  if (handle === undefined) return false;
  const { buffer } = await handle.read(Buffer.alloc(2), 0, 2).finally(() => handle.close());
  return buffer.toString() === '#!';
}
