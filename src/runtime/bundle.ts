// Runs a file of dist/bundle, from the code that V8 compiled for it last time. This runs before all else, so it imports little.
import { mkdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';
import { replaceWhole } from '../store/whole-file.js';
import { userFolder } from './user-folders.js';

type Wrapper = (module: { exports: unknown }, ...rest: unknown[]) => void;

interface Loaded {
  exports: unknown;
  /** Keeps what has been compiled by now for the next start, unless this one already had such code. */
  keepCode: () => void;
}

/** Each `use` has code of its own, since V8 compiles only the functions that are called, and reads back all that it kept. */
export function loadBundle(name: string, use = name): Loaded {
  const url = new URL(`../../bundle/${name}.cjs`, import.meta.url);
  const filename = fileURLToPath(url);
  const source = readFileSync(filename, 'latin1');
  const stamp = `${source.slice(0, source.indexOf('\n'))} ${filename}`;
  const file = join(userFolder('cache', process.env), 'code', use);

  const cachedData = readCode(file, stamp);
  const wrapped = `(function (module, exports, require, __filename, __dirname, importMeta) {${source}\n})`;
  const script = new Script(wrapped, { filename, cachedData });
  const module = { exports: {} };
  const importMeta = { url: url.href, resolve: (specifier: string) => import.meta.resolve(specifier) };
  const wrapper = script.runInThisContext() as Wrapper;
  wrapper(module, module.exports, createRequire(url), filename, dirname(filename), importMeta);

  const isCached = cachedData !== undefined && script.cachedDataRejected === false;
  return { exports: module.exports, keepCode: () => (isCached ? undefined : writeCode(file, stamp, script)) };
}

/** V8 checks its own version, but would crash on damaged code. */
const checksum = (code: Buffer, stamp: string): number => crc32(code, crc32(stamp));

function readCode(file: string, stamp: string): Buffer | undefined {
  try {
    const bytes = readFileSync(file);
    const code = bytes.subarray(0, -4);
    return bytes.readUInt32LE(code.length) === checksum(code, stamp) ? code : undefined;
  } catch {
    return undefined;
  }
}

function writeCode(file: string, stamp: string, script: Script): void {
  try {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    const [code, sum] = [script.createCachedData(), Buffer.alloc(4)];
    sum.writeUInt32LE(checksum(code, stamp));
    replaceWhole(file, Buffer.concat([code, sum]));
  } catch {
    // A cache that cannot be written only makes the next start slower.
  }
}
