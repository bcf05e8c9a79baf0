import { closeSync, linkSync, openSync, renameSync, rmSync, writeFileSync, type WriteFileOptions } from 'node:fs';

// A file is made under another name and then put in its place, so that no reader, and no crash, finds a part of it.
// The command loads this before its bundle, so it imports nothing of ours.

export function replaceWhole(path: string, content: string | Buffer, options: WriteFileOptions = {}): void {
  const partial = partialFor(path);
  try {
    writeFileSync(partial, content, options);
    renameSync(partial, path);
  } finally {
    discard(partial);
  }
}

/** `fill` makes the file at the path that it is given. Without `replace` the first writer wins, and the others get false. */
export async function buildWhole(
  path: string,
  fill: (partial: string) => Promise<void>,
  { replace = false } = {},
): Promise<boolean> {
  const partial = partialFor(path);
  try {
    await fill(partial);
    if (replace) renameSync(partial, path);
    return replace || claim(partial, path);
  } finally {
    discard(partial);
  }
}

function claim(partial: string, path: string): boolean {
  try {
    linkSync(partial, path);
    return true;
  } catch {
    // The name is taken, or this is FAT or a shared folder without hard links. There an empty file holds the name.
  }
  try {
    closeSync(openSync(path, 'wx', 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
  renameSync(partial, path);
  return true;
}

function partialFor(path: string): string {
  return `${path}.${crypto.randomUUID()}.tmp`;
}

function discard(partial: string): void {
  try {
    rmSync(partial, { force: true });
  } catch {
    // What made it impossible to write is the error to report.
  }
}
