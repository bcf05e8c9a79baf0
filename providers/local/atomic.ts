import { link, mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { hasCode, inspect, notOurs, scratchIn } from './disk.js';

export interface Write {
  path: string;
  /** Where the file is prepared, in the same folder. */
  draft: string;
  bytes: Buffer;
  mode: string;
}

/** Writes over whatever is at the path. A reader sees the old file or the new one, never a part. */
export async function replaceFile(write: Write): Promise<void> {
  await mkdir(dirname(write.path), { recursive: true });
  try {
    await writeDraft(write);
    await rename(write.draft, write.path);
  } finally {
    await rm(write.draft, { force: true });
  }
}

/**
 * Writes a file that must not exist yet. Unlike a rename, a hard link fails when the name is taken. And until `record`
 * has succeeded, the draft stays as a second name of the file, which proves to a later attempt whose it is.
 */
export async function createFile(write: Write, record: () => Promise<void>): Promise<void> {
  const [found, draft] = await Promise.all([inspect(write.path), inspect(write.draft)]);
  if (found === undefined || found.ino !== draft?.ino) {
    await mkdir(dirname(write.path), { recursive: true });
    try {
      await writeDraft(write);
      await link(write.draft, write.path);
    } catch (error) {
      await rm(write.draft, { force: true });
      throw hasCode(error, 'EEXIST') ? notOurs(write.path) : error;
    }
  }
  await record();
  await rm(write.draft);
}

/** Deletes a regular file, and the draft that a create may have left as its second name. */
export async function deleteFile(path: string): Promise<void> {
  const found = await inspect(path);
  if (!found?.isFile()) return;
  for (const draft of found.nlink > 1 ? await scratchIn(dirname(path)) : []) {
    if ((await inspect(draft))?.ino === found.ino) await rm(draft, { force: true });
  }
  await rm(path, { force: true });
}

async function writeDraft({ draft, bytes, mode }: Write): Promise<void> {
  await rm(draft, { force: true });
  // The content may be secret, so it is never more readable than asked for.
  const handle = await open(draft, 'wx', 0o600);
  try {
    await handle.writeFile(bytes);
    await handle.chmod(mode);
    await handle.sync();
  } finally {
    await handle.close();
  }
}
