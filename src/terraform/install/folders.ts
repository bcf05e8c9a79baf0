// Packages on this machine, in the two layouts of Terraform's mirrors and its plugin cache.
import { existsSync } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Env } from '../../engine/inputs.js';
import { getAt, isList } from '../../model/value.js';
import { PLATFORM, type Source } from './request.js';
import { isVersion } from './versions.js';

export type LocalPackage = { version: string } & ({ archive: string } | { folder: string });

/** Terraform and OpenTofu each file a source with no host under their own registry. */
const USUAL_HOSTS = ['registry.opentofu.org', 'registry.terraform.io'];

/** The folders where Terraform keeps providers. */
export function usualFolders(root: string, env: Env): string[] {
  const home = env.HOME ?? env.USERPROFILE;
  return [
    join(root, 'terraform.d/plugins'),
    join(root, '.terraform/providers'),
    ...(env.TF_PLUGIN_CACHE_DIR ? [resolve(root, env.TF_PLUGIN_CACHE_DIR)] : []),
    ...(home ? [join(home, '.terraform.d/plugins'), join(home, '.terraform.d/plugin-cache')] : []),
  ];
}

/** Those for this platform, in the order of the folders. */
export async function findPackages(folders: string[], { host, namespace, type }: Source): Promise<LocalPackage[]> {
  const found: LocalPackage[] = [];
  const [start, end] = [`terraform-provider-${type}_`, `_${PLATFORM}.zip`];
  const hosts = host === undefined ? USUAL_HOSTS : [host];
  for (const base of folders.flatMap((folder) => hosts.map((one) => join(folder, one, namespace, type)))) {
    for (const name of await readdir(base).catch(() => [])) {
      if (name.startsWith(start) && name.endsWith(end))
        found.push({ version: name.slice(start.length, -end.length), archive: join(base, name) });
      else if (existsSync(join(base, name, PLATFORM)))
        found.push({ version: name, folder: join(base, name, PLATFORM) });
    }
  }
  return found.filter(({ version }) => isVersion(version));
}

/** The checksums that `terraform providers mirror` wrote beside an archive. */
export async function listedHashes(found: LocalPackage): Promise<string[]> {
  if (!('archive' in found)) return [];
  const hashes = await readFile(join(found.archive, '..', `${found.version}.json`), 'utf8')
    .then((text) => getAt(JSON.parse(text), ['archives', PLATFORM, 'hashes']))
    .catch(() => undefined);
  return isList(hashes) ? hashes.map(String) : [];
}
