import { existsSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf, HoldfastError, InputError, messageOf } from '../../model/errors.js';
import { buildWhole } from '../../store/whole-file.js';
import { syncFolder } from '../files.js';

export type Write = (text: string) => Promise<void>;

export function refuseToReplace(file: string, storeFile: string, force: boolean): void {
  if (!existsSync(file)) return;
  const target = statSync(file);
  const store = existsSync(storeFile) ? statSync(storeFile) : undefined;
  if (!target.isFile() || (target.ino === store?.ino && target.dev === store.dev)) {
    const message = target.isFile() ? 'This is the store itself.' : 'This is not an ordinary file.';
    throw new InputError({
      code: 'file-exists',
      message,
      file,
      hint: 'Give another name, or "-" for standard output.',
    });
  }
  if (!force) throw fileExists(file);
}

function fileExists(file: string): InputError {
  const hint = 'Give another name, or replace it with --force.';
  return new InputError({ code: 'file-exists', message: 'The file exists.', file, hint });
}

/** The file appears whole and on disk, or not at all. */
export async function writeWhole<Result>(
  file: string,
  produce: (write: Write) => Promise<Result>,
  { force }: { force: boolean },
): Promise<Result> {
  let result: Result | undefined;
  const fill = async (partial: string): Promise<void> => {
    const handle = await open(partial, 'wx', 0o600);
    try {
      result = await produce((text) => handle.appendFile(text));
      await handle.sync();
    } finally {
      await handle.close();
    }
  };
  try {
    if (!(await buildWhole(file, fill, { replace: force }))) throw fileExists(file);
    await syncFolder(dirname(file));
    return result as Result;
  } catch (cause) {
    if (cause instanceof HoldfastError || codeOf(cause) === undefined) throw cause;
    throw new HoldfastError('file-unwritable', `Cannot write ${file}: ${messageOf(cause).replace(/, \w+ '.*/s, '')}.`, {
      hint: 'Check that its folder exists, may be written to and has room. Nothing was changed.',
      cause,
    });
  }
}
