import { randomUUID } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { link, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { codeOf, HoldfastError, InputError, messageOf } from '../../model/errors.js';
import { writeBackup, type Exported } from '../../store/backup.js';
import { syncFolder } from '../files.js';
import { storeLocation } from '../open-store.js';
import type { Settings } from '../settings.js';
import { withExistingStore } from './guards.js';

type Write = (text: string) => Promise<void>;

export interface ExportOptions {
  /** A file, or whatever takes the text. */
  to: string | Write;
  /** Replaces the file if it exists. */
  force?: boolean;
  skipDamaged?: boolean;
}

/** Writes a backup of the project as it is at one moment. Runs and workers may go on meanwhile. */
export function exportState(settings: Settings, options: ExportOptions): Promise<Exported> {
  const { to, force = false, skipDamaged = false } = options;
  return withExistingStore(settings, (store) => {
    const produce = (write: Write): Promise<Exported> =>
      store.snapshot((view) => writeBackup(view, write, { skipDamaged }));
    if (typeof to !== 'string') return produce(to);
    refuseToReplace(to, storeLocation(settings), force);
    return writeWhole(to, produce, { force });
  });
}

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
  const partial = `${file}.${randomUUID()}.tmp`;
  try {
    const handle = await open(partial, 'wx', 0o600);
    const result = await produce((text) => handle.appendFile(text))
      .then((made) => handle.sync().then(() => made))
      .finally(() => handle.close());
    if (force) await rename(partial, file);
    // FAT and some shared folders have no hard links.
    else
      await link(partial, file).catch(() =>
        existsSync(file) ? Promise.reject(fileExists(file)) : rename(partial, file),
      );
    await syncFolder(dirname(file));
    return result;
  } catch (cause) {
    if (cause instanceof HoldfastError || codeOf(cause) === undefined) throw cause;
    throw new HoldfastError('file-unwritable', `Cannot write ${file}: ${messageOf(cause).replace(/, \w+ '.*/s, '')}.`, {
      hint: 'Check that its folder exists, may be written to and has room. Nothing was changed.',
      cause,
    });
  } finally {
    await rm(partial, { force: true }).catch(() => undefined);
  }
}
