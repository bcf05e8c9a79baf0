import { existsSync } from 'node:fs';
import { lstat, open, writeFile } from 'node:fs/promises';
import { isMissing, unreadable } from '../manifest/files.js';
import { readText } from '../manifest/text.js';
import { InputError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { buildWhole } from '../store/whole-file.js';

/** Reads a small file that need not exist. `shown` is its name in diagnostics. */
export async function readOptional(path: string, shown = path): Promise<string | undefined> {
  try {
    if (!(await lstat(path)).isSymbolicLink() || existsSync(path)) return readText(path, shown, LIMITS.settingsBytes);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error instanceof InputError ? error : unreadable(shown, error);
  }
  // The defaults that stand in for a missing file could lead to another store, or to a new key.
  const message = 'This is a symbolic link that leads to no file.';
  throw new InputError({ code: 'file-unreadable', message, file: shown, hint: 'Mend the link, or remove it.' });
}

/** Makes a file that only its owner can read, unless it exists. The first writer wins, and no reader sees a part. */
export async function createOnce(path: string, text: string): Promise<void> {
  await buildWhole(path, (partial) => writeFile(partial, text, { mode: 0o600, flush: true }));
}

/** Puts the names in a folder on disk, where the system can. */
export async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}
