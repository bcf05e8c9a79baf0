import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { ConfigError, ProviderError } from 'holdfast';

/** The most that a resource's config or outputs can hold. */
export const MAX_BYTES = 16 * 1024 * 1024;

/** A name that only the attempts at one operation share, so that a later one finds what an earlier one left. */
export function scratchName(idempotencyKey: string): string {
  return `.holdfast-${createHash('sha256').update(idempotencyKey).digest('hex').slice(0, 24)}`;
}

/** The paths of what operations that were cut off have left in a folder. */
export async function scratchIn(folder: string): Promise<string[]> {
  const names = await readdir(folder);
  return names.filter((name) => /^\.holdfast-[\da-f]{24}$/.test(name)).map((name) => join(folder, name));
}

export function hasCode(error: unknown, ...codes: string[]): error is NodeJS.ErrnoException {
  return error instanceof Error && 'code' in error && codes.includes(String(error.code));
}

/** What is at the path, without following a link. Any failure but absence is thrown. */
export async function inspect(path: string): Promise<Stats | undefined> {
  try {
    return await lstat(path);
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return undefined;
    throw error;
  }
}

export function modeOf(stats: Stats): string {
  return (stats.mode & 0o7777).toString(8).padStart(4, '0');
}

export function notOurs(path: string): ConfigError {
  return new ConfigError(`${path} exists, and this resource did not create it.`, {
    field: 'path',
    hint: 'Choose another path, take it over with "holdfast import", or set "lifecycle.adopt".',
  });
}

/** Runs `work`, and marks the failures that another attempt would only repeat. */
export async function onDisk<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (cause) {
    if (!hasCode(cause, 'EACCES', 'EPERM', 'EROFS', 'EEXIST', 'EISDIR', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG'))
      throw cause;
    throw new ProviderError(`Cannot use ${path}: ${cause.message}`, {
      retryable: false,
      hint: 'Check the path, the folders that lead to it, and their permissions.',
      cause,
    });
  }
}
