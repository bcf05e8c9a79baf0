import { lstatSync } from 'node:fs';
import { mkdir, open, rm, rmdir } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { reasonOf } from '../manifest/files.js';
import { codeOf, InputError } from '../model/errors.js';
import { replaceWhole } from '../store/whole-file.js';

export interface NewFile {
  /** From the folder that it is written to. */
  path: string;
  text: string;
  mode?: number;
  /** A file that is there already is left as it is, and the others are still written. */
  optional?: boolean;
}

/** A link counts, even one to nothing: writing would follow it. */
export function isTaken(path: string): boolean {
  try {
    lstatSync(path);
    return true;
  } catch {
    return false;
  }
}

/** Writes all of the files or none, and overwrites nothing. `hint` is the next step when one exists. */
export async function createFiles(
  folder: string,
  files: NewFile[],
  hint: string,
): Promise<{ created: string[]; kept: string[] }> {
  const taken = files.filter(({ path }) => isTaken(join(folder, path)));
  const inTheWay = taken.filter(({ optional }) => optional !== true);
  if (inTheWay.length > 0) {
    const message = 'This file exists, so nothing was written.';
    throw new InputError(
      inTheWay.map(({ path }) => ({ code: 'file-exists', message, file: relative('.', join(folder, path)), hint })),
    );
  }

  const wanted = files.filter((file) => !taken.includes(file));
  const undo: (() => Promise<void>)[] = [];
  for (const { path, text, mode } of wanted) {
    const target = join(folder, path);
    try {
      for (const missing of missingFolders(dirname(target))) {
        await mkdir(missing);
        undo.unshift(() => rmdir(missing));
      }
      const file = await open(target, 'wx', mode);
      undo.unshift(() => rm(target));
      await file.writeFile(text).finally(() => file.close());
    } catch (error) {
      for (const step of undo) await step().catch(() => undefined);
      throw unwritable(target, error);
    }
  }
  return { created: wanted.map(({ path }) => path), kept: taken.map(({ path }) => path) };
}

/** Outermost first. */
function missingFolders(folder: string): string[] {
  return isTaken(folder) || dirname(folder) === folder ? [] : [...missingFolders(dirname(folder)), folder];
}

/** Writes a file so that a reader sees the old content or the new, and never a part. */
export async function replaceFile(path: string, content: string | Buffer, mode?: number): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    replaceWhole(path, content, { mode });
  } catch (error) {
    throw unwritable(path, error);
  }
}

function unwritable(path: string, error: unknown): InputError {
  const blocked = ['ENOTDIR', 'EEXIST', 'EISDIR'].includes(codeOf(error) ?? '');
  return new InputError({
    code: 'file-unwritable',
    message: `The file cannot be written: ${blocked ? 'another file or a folder is in the way' : reasonOf(error)}.`,
    file: relative('.', path),
    hint: 'Choose a folder that you may write to.',
  });
}
