import { randomUUID } from 'node:crypto';
import { link, open, readFile, rm, writeFile } from 'node:fs/promises';
import { decodeText } from '../manifest/text.js';
import { codeOf, InputError, messageOf } from '../model/errors.js';

/** Reads a file that need not exist. `shown` is its name in diagnostics. */
export async function readOptional(path: string, shown = path): Promise<string | undefined> {
  let bytes: Buffer;
  try {
    bytes = await readFile(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw new InputError({
      code: 'file-unreadable',
      message: `The file cannot be read (${codeOf(error) ?? messageOf(error)}).`,
      file: shown,
      hint: 'Check that it is a file, and that you may read it.',
    });
  }
  return decodeText(bytes, shown);
}

/** Makes a file that only its owner can read, unless it exists. The first writer wins, and no reader sees a part. */
export async function createOnce(path: string, text: string): Promise<void> {
  const options = { mode: 0o600, flag: 'wx', flush: true };
  const partial = `${path}.${randomUUID()}.tmp`;
  try {
    await writeFile(partial, text, options);
    // FAT and some shared folders have no hard links.
    await link(partial, path).catch(() => writeFile(path, text, options));
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  } finally {
    await rm(partial, { force: true });
  }
}

/** Puts the names in a folder on disk, where the system can. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}
