import { createPublicKey, sign, verify, type KeyObject } from 'node:crypto';
import { createRequire, isBuiltin } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { readBounded, reasonOf } from '../manifest/files.js';
import { codeOf, InputError } from '../model/errors.js';
import type { ProviderModule } from './catalog.js';

// A package is four lines, then code:
//
//   holdfast package 1
//   key ed25519:<the signer's public key>
//   signature <of the whole file without this line>
//   <Contents, as JSON>
//
// The first line is not JavaScript, so no other loader runs a package that was renamed.

export interface Contents {
  /** What it registers, as `provider/name`. */
  provides: string[];
  /** The modules that it expects from Holdfast. */
  imports: string[];
}

export interface Package extends Contents {
  /** The body of an asynchronous function of `require`, `__meta`, `__filename` and `__dirname`. It sets `__provider`. */
  code: string;
}

const FORMAT = 1;
const HEAD = /^(holdfast package 1\nkey ed25519:([\w-]{43})\n)signature ([\w-]{86})\n/;
const HEAD_BYTES = 256;
const MOST_BYTES = 256 * 1024 * 1024;
const AGAIN = 'Get the file again from its author. None of its code was run.';

/** The name decides, never the content: stripping the signature from a package must not turn it into a plain module. */
export function isPackage(path: string): boolean {
  return /\.hfp$/i.test(path);
}

/** As the `trusted_keys` setting holds it. */
export function publicKeyOf(privateKey: KeyObject): string {
  return `ed25519:${createPublicKey(privateKey).export({ format: 'jwk' }).x ?? ''}`;
}

export function signPackage({ provides, imports, code }: Package, privateKey: KeyObject): Buffer {
  const head = `holdfast package ${FORMAT}\nkey ${publicKeyOf(privateKey)}\n`;
  const body = `${JSON.stringify({ provides, imports })}\n${code}`;
  const signature = sign(null, Buffer.from(head + body), privateKey).toString('base64url');
  return Buffer.from(`${head}signature ${signature}\n${body}`);
}

/** Reads the file once, and returns only what a trusted key signed. `file` is its name in diagnostics. */
export function readPackage(path: string, file: string, trustedKeys: readonly string[]): Package & { key: string } {
  const bytes = readBytes(path, file);
  const start = bytes.toString('latin1', 0, HEAD_BYTES);
  const [lines, head = '', x = '', written = ''] = HEAD.exec(start) ?? [];
  if (lines === undefined) throw new InputError({ ...explainHead(start), file });

  const body = bytes.subarray(lines.length);
  const signature = Buffer.from(written, 'base64url');
  const publicKey = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' });
  // The last character of base64 has bits to spare, and changing those is a change too.
  const exact = signature.toString('base64url') === written;
  if (!exact || !verify(null, Buffer.concat([Buffer.from(head), body]), publicKey, signature)) {
    const message = 'The package does not match its signature: it was changed or cut short after it was signed.';
    throw new InputError({ code: 'package-damaged', message, file, hint: AGAIN });
  }

  const key = `ed25519:${x}`;
  if (!trustedKeys.includes(key)) {
    throw new InputError({
      code: 'package-untrusted',
      message: `The package is signed by ${key}, which is not a trusted key.`,
      file,
      hint: 'If its author confirms that key, add it to trusted_keys in holdfast.toml. None of its code was run.',
    });
  }
  const end = body.indexOf('\n');
  const { provides, imports } = JSON.parse(body.toString('utf8', 0, end)) as Contents;
  return { key, provides, imports, code: body.toString('utf8', end + 1) };
}

function readBytes(path: string, file: string): Buffer {
  let reason = 'it is larger than 256 MiB';
  try {
    const bytes = readBounded(path, MOST_BYTES);
    if (bytes !== undefined) return bytes;
  } catch (error) {
    reason = codeOf(error) === 'EISDIR' ? 'it is a folder' : reasonOf(error);
  }
  const hint = 'Give the path of a file that "holdfast provider pack" wrote.';
  throw new InputError({ code: 'file-unreadable', message: `The package cannot be read: ${reason}.`, file, hint });
}

function explainHead(start: string): { code: string; message: string; hint: string } {
  const [, format, lineEnd] = /^holdfast package (\d{1,9})(\r?\n)/.exec(start) ?? [];
  if (Number(format) > FORMAT) {
    const message = `The package has format ${Number(format)}, and this Holdfast reads up to ${FORMAT}.`;
    return { code: 'package-too-new', message, hint: 'Upgrade Holdfast.' };
  }
  if (lineEnd === '\r\n') {
    const hint = `Git does this unless .gitattributes has "*.hfp binary". ${AGAIN}`;
    return { code: 'package-damaged', message: "The package's line ends were changed after it was signed.", hint };
  }
  if (start.includes('\nsignature ') || (format !== undefined && start.split('\n').length <= 3)) {
    return { code: 'package-damaged', message: "The package's signature is damaged or cut short.", hint: AGAIN };
  }
  const hint = 'Its author signs it with "holdfast provider pack". None of its code was run.';
  return { code: 'package-unsigned', message: 'The file is not a signed package.', hint };
}

/**
 * Runs the code from memory. No file is read again and no cache is asked, so what runs is what was verified. Its
 * imports find Node's modules and those in `modules`, and never a `node_modules` beside it.
 */
export async function runPackage(
  { code, imports }: Pick<Package, 'code' | 'imports'>,
  path: string,
  modules: Record<string, () => Promise<unknown>>,
): Promise<ProviderModule> {
  const given = new Map<string, unknown>();
  for (const name of imports) if (Object.hasOwn(modules, name)) given.set(name, await modules[name]?.());
  const builtIn = createRequire(import.meta.url);
  const require = (name: string): unknown => {
    if (given.has(name)) return given.get(name);
    if (isBuiltin(name)) return builtIn(name);
    throw Object.assign(new Error(`Cannot find module '${name}' in the package.`), { code: 'MODULE_NOT_FOUND' });
  };
  const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path) };
  const body = `"use strict"; let __provider; return (async () => {${code}\n})().then(() => __provider);`;
  const run = compileFunction(body, ['require', '__meta', '__filename', '__dirname'], {
    filename: path,
    lineOffset: 4,
  }) as (...args: unknown[]) => Promise<ProviderModule>;
  return run(require, meta, meta.filename, meta.dirname);
}
