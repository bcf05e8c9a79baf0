import { randomBytes } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { HoldfastError, InputError, messageOf } from '../model/errors.js';
import { createOnce, readOptional } from './files.js';
import type { Settings } from './settings.js';
import { variable } from './settings/rules.js';
import { userFolder } from './user-folders.js';

interface StoreKey {
  key: Buffer;
  /** `HOLDFAST_KEY`, or the path of the key file. */
  origin: string;
}

/** The store's key. Returns nothing when there is none and `create` is false. */
export async function loadKey(settings: Settings, options: { create: boolean }): Promise<StoreKey | undefined> {
  const given = variable(settings.env, 'HOLDFAST_KEY');
  if (given !== undefined) {
    const hint = 'Check that it was copied whole. For a new store, make one with: openssl rand -base64 32';
    return { key: decode(given, { message: 'HOLDFAST_KEY is not 32 bytes in base64.', hint }), origin: 'HOLDFAST_KEY' };
  }

  const file = join(userFolder('config', settings.env), 'key');
  const text = (await readOptional(file)) ?? (options.create ? await createKeyFile(file) : undefined);
  if (text === undefined) return undefined;
  const hint = 'Restore it from a backup, or set HOLDFAST_KEY. A new key cannot read what the old one wrote.';
  return { key: decode(text, { message: 'The key file does not hold 32 bytes in base64.', file, hint }), origin: file };
}

function decode(text: string, problem: { message: string; file?: string; hint: string }): Buffer {
  // Node's decoder skips what it does not know, and would turn a damaged key into a different one.
  if (!/^[\w+/-]{43}=?$/.test(text.trim())) throw new InputError({ code: 'bad-key', ...problem });
  return Buffer.from(text.trim(), 'base64');
}

/** Returns what the file holds afterwards, which is another process's key if that came first. */
async function createKeyFile(file: string): Promise<string> {
  try {
    await mkdir(dirname(file), { recursive: true, mode: 0o700 });
    await createOnce(file, `${randomBytes(32).toString('base64')}\n`);
  } catch (cause) {
    throw new HoldfastError('key-unwritable', `Cannot create the key file ${file}: ${messageOf(cause)}`, {
      hint: 'Set HOLDFAST_KEY, or set XDG_CONFIG_HOME to a folder that you may write to.',
      cause,
    });
  }
  return (await readOptional(file)) ?? '';
}
