import { closeSync, fstatSync, openSync, readdirSync, readSync, realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { codeOf, InputError } from '../model/errors.js';

const MANIFEST = /\.(?:ya?ml|json|tf)$/i;
/** Hidden entries, packages, and the copies that editors and merge tools leave behind. */
const SKIPPED = /^[.#~]|^node_modules$|~$|(?:~|\.bak|\.orig|_(?:BACKUP|BASE|LOCAL|REMOTE)_\d+)\.\w+$/;

/** Whether a file of this name, without its folder, is part of a Terraform module. */
export function isConfigurationFile(name: string): boolean {
  return /\.tf(?:\.json)?$/.test(name) && !name.startsWith('.');
}

/** The name that a file would need to be part of a Terraform module, if only its letter case keeps it out. */
export function nameMeant(name: string): string | undefined {
  const meant = name.replace(/(?:\.tf|\.auto\.tfvars|^terraform\.tfvars)(?:\.json)?$/i, (end) => end.toLowerCase());
  return meant === name || name.startsWith('.') ? undefined : meant;
}

/** Passing over such a file in silence would drop what it says. */
export function misnamed(file: string, meant: string): InputError {
  const message = 'This file would not be read, since its name has the wrong letter case.';
  return new InputError({ code: 'file-unreadable', message, file, hint: `Rename it to ${meant}.` });
}

/** Whether a folder's manifests are not looked for at this path within it. */
export function isPassedOver(path: string): boolean {
  return path.split(sep).some(isSkipped);
}

/** Whether a file at this path within a folder is read as one of its manifests. */
export function isManifestPath(path: string): boolean {
  return MANIFEST.test(path) && !isPassedOver(path);
}

/** Terraform reads `a.bak.tf` too, and a prune would delete what it declares. */
const isSkipped = (name: string): boolean => SKIPPED.test(name) && !isConfigurationFile(name);

const REASONS: Record<string, string> = {
  ENOENT: 'it does not exist',
  ENOTDIR: 'it does not exist',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EISDIR: 'it is a folder',
  ELOOP: 'its symbolic links form a loop',
  ENAMETOOLONG: 'its name is too long',
};

/** Why a file could not be read. The system's own message would show the absolute path. */
export function reasonOf(error: unknown): string {
  const code = codeOf(error) ?? 'an unknown error';
  return REASONS[code] ?? `the system answered with ${code}`;
}

export function isMissing(error: unknown): boolean {
  return codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';
}

/** `error` is the system's. */
export function unreadable(file: string, error: unknown): InputError {
  const [code, message, hint] = isMissing(error)
    ? ['path-not-found', 'There is no such file or folder.', 'Check the path, or create it.']
    : ['file-unreadable', `This cannot be read: ${reasonOf(error)}.`, 'Check the path and its permissions.'];
  return new InputError({ code, message, file, hint });
}

// Reads are synchronous: the work between them keeps the processor busy anyway, and a folder of small files
// takes several times as long through the thread pool.

/** A file's bytes, or nothing when there are more than `limit`. The size that a pipe reports is not trusted. */
export function readBounded(path: string, limit: number): Buffer | undefined {
  const descriptor = openSync(path, 'r');
  try {
    const { size } = fstatSync(descriptor);
    if (size > limit) return undefined;
    let buffer = Buffer.allocUnsafe(size + 1);
    for (let length = 0; length <= limit;) {
      if (length === buffer.length) buffer = Buffer.concat([buffer], 2 * length + 4096);
      const read = readSync(descriptor, buffer, length, buffer.length - length, null);
      if (read === 0) return buffer.subarray(0, length);
      length += read;
    }
    return undefined;
  } finally {
    closeSync(descriptor);
  }
}

/** The same for a stream. */
export async function collectBounded(stream: AsyncIterable<Uint8Array>, limit: number): Promise<Buffer | undefined> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    if ((size += chunk.length) > limit) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export interface Found {
  /** As it was reached. */
  path: string;
  /** With symbolic links followed. */
  real: string;
}

/** The manifest files below a folder, in an order that does not depend on the machine or its language. */
export function findManifests(top: Found, onError: (path: string, error: unknown) => void): Found[] {
  const files: Found[] = [];
  const visited = new Set<string>();

  function visit(folder: Found): void {
    if (visited.has(folder.real)) return;
    visited.add(folder.real);
    const entries = readdirSync(folder.path, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
    for (const entry of entries.filter(({ name }) => !isSkipped(name))) {
      const path = join(folder.path, entry.name);
      try {
        const link = entry.isSymbolicLink();
        const target = link ? statSync(path) : entry;
        const found = { path, real: link ? realpathSync.native(path) : join(folder.real, entry.name) };
        if (target.isDirectory()) visit(found);
        else if (target.isFile() && MANIFEST.test(entry.name)) files.push(found);
      } catch (error) {
        // A link to nothing matters only if it was to be a manifest.
        const dangling = ['ENOENT', 'ELOOP'].includes(codeOf(error) ?? '');
        if (!dangling || MANIFEST.test(entry.name)) onError(path, error);
      }
    }
  }

  visit(top);
  return files;
}
