import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { parse, stringify, TomlError } from 'smol-toml';
import { z } from 'zod';
import { readText } from '../../manifest/text.js';
import { codeOf, HoldfastError, InputError, messageOf } from '../../model/errors.js';
import { equal } from '../../model/value.js';
import { replaceWhole } from '../../store/whole-file.js';
import { LOCK_FILE } from './request.js';
import { isVersion } from './versions.js';

const HEADER = '# The Terraform providers that this project uses. Holdfast writes this file; commit it.\n\n';

const entry = z.object({
  source: z.string(),
  version: z.string().refine(isVersion),
  /** Set for a provider that HCL requires: its version constraint, which may be empty. */
  required: z.string().optional(),
  /** By platform. As in Terraform, `zh:` is the checksum of the archive, and `h1:` that of the files in it. */
  hashes: z.record(z.string(), z.array(z.string().regex(/^(?:zh:[\da-f]{64}|h1:[\dA-Za-z+/]{43}=)$/))),
});

export type Locked = z.infer<typeof entry>;

/** By the providers' names. */
export function readLock(root: string): Map<string, Locked> {
  const path = join(root, LOCK_FILE);
  try {
    const text = existsSync(path) ? readText(path, LOCK_FILE) : '';
    return new Map(Object.entries(z.record(z.string(), entry).parse(parse(text))));
  } catch (error) {
    throw new InputError({
      code: 'invalid-lock-file',
      message: `This is not a lock file that Holdfast can read${codeOf(error) ? ` (${codeOf(error) ?? ''})` : ''}.`,
      file: relative(process.cwd(), path),
      ...(error instanceof TomlError && { line: error.line, column: error.column }),
      hint: 'Restore it from version control, or delete it to choose the versions afresh.',
    });
  }
}

/** Synchronous, so that two providers that are installed at once keep each other's entries. */
export function writeLock(root: string, name: string, locked: Locked): void {
  const all = readLock(root);
  if (equal(all.get(name), locked)) return;
  const sorted = <Value>(entries: Iterable<[string, Value]>): Record<string, Value> =>
    Object.fromEntries([...entries].sort(([a], [b]) => (a < b ? -1 : 1)));
  all.set(name, { ...locked, hashes: sorted(Object.entries(locked.hashes)) });
  const path = join(root, LOCK_FILE);
  try {
    replaceWhole(path, `${HEADER}${stringify(sorted(all)).trimEnd()}\n`, { flush: true });
  } catch (error) {
    throw new HoldfastError(
      'plugin-install',
      `${LOCK_FILE} cannot be written (${codeOf(error) ?? messageOf(error)}).`,
      {
        hint: 'Run "holdfast terraform install" where the project can be written to, and commit the file.',
      },
    );
  }
}
