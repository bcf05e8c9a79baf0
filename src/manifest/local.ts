import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { readBounded, reasonOf } from './files.js';
import { namedFiles } from './named-files.js';
import { quote } from './reading.js';
import { decodeText } from './text.js';
import { TOO_LARGE, type Mistake } from './tree.js';

/** What `$env` and `$file` read. */
export interface Local {
  variable(name: string): string | Mistake;
  file(path: string): string | Mistake;
}

/** Gives the `Local` of the manifests in a folder. A file is read once, however many of them name it. */
export function localMachine(env: Record<string, string | undefined>): (folder: string) => Local {
  const files = new Map<string, string | Mistake>();
  return (folder) => ({
    variable(name) {
      const value = env[name];
      if (typeof value === 'string') return value;
      const message = `The environment variable ${quote(name)} is not set.`;
      return { code: 'env-not-set', message, hint: "Set it, or add it to the project's .env file." };
    },
    file(path) {
      const absolute = resolve(folder, path);
      namedFiles.publish(absolute);
      const result = files.get(absolute) ?? readValue(absolute, path);
      files.set(absolute, result);
      return result;
    },
  });
}

/** Unlike a manifest, such a file is data: it keeps its line ends and its last character. */
function readValue(absolute: string, written: string): string | Mistake {
  const unreadable = (reason: string): Mistake => ({
    code: 'file-unreadable',
    message: `The file ${quote(written)} cannot be read: ${reason}.`,
    hint: "A relative path starts at the manifest's folder, or at the project's root when the manifest is not in a file.",
  });
  try {
    // Opening a pipe would wait for ever.
    if (!statSync(absolute).isFile()) return unreadable('it is not a regular file');
    const bytes = readBounded(absolute, LIMITS.valueBytes);
    return bytes === undefined ? TOO_LARGE : decodeText(bytes, quote(written));
  } catch (error) {
    if (!(error instanceof InputError)) return unreadable(reasonOf(error));
    return { code: error.diagnostics[0]?.code ?? error.code, message: error.message, hint: error.hint };
  }
}
