import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { InputError } from '../model/errors.js';
import { Store } from '../store/store.js';
import { loadKey } from './key.js';
import type { Settings } from './settings.js';
import { ensureStateFolder } from './state-folder.js';

export function storeLocation({ store, root, stateFolder }: Settings): string {
  if (store === undefined) return join(stateFolder, 'store.db');
  if (!/^[a-z][\w+]*:\/\//i.test(store)) return resolve(root, store);
  throw new InputError({
    code: 'bad-setting',
    message: 'The "store" setting is a URL, and only SQLite files are supported.',
    hint: 'Give the path of a file, or remove the setting.',
  });
}

/** Without `create`, a project that has no store yet gets an empty one in memory, and nothing is written. */
export async function openStore(settings: Settings, { create }: { create: boolean }): Promise<Store> {
  const { project } = settings;
  const location = storeLocation(settings);
  if (!create && !existsSync(location)) {
    return Store.open({
      location: ':memory:',
      project,
      key: () => Promise.resolve({ key: randomBytes(32), origin: 'memory' }),
    });
  }
  if (create) {
    await ensureStateFolder(settings);
    await mkdir(dirname(location), { recursive: true, mode: 0o700 });
  }
  return Store.open({
    location,
    project,
    key: (fingerprint) => loadKey(settings, { create: fingerprint === undefined }),
  });
}
