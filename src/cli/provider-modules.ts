import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Catalog } from '../engine/catalog.js';
import { BUILT_IN_NAMES, openCatalog } from '../runtime/open-engine.js';
import { loadSettings } from '../runtime/settings.js';

/** Loads modules that the command line names: files from the current folder, npm packages or built-in providers. */
export async function openModules(modules: string[]): Promise<{ catalog: Catalog; providers: string[] }> {
  const builtIn = modules.filter((name) => BUILT_IN_NAMES.includes(name));
  const others = modules
    .filter((name) => !builtIn.includes(name))
    .map((name) =>
      name.startsWith('.') || existsSync(name) || /\.(?:[cm]?[jt]s|hfp)$/.test(name) ? resolve(name) : name,
    );
  const catalog = await openCatalog({ ...(await loadSettings()), providers: others });
  await catalog.load(builtIn);
  return { catalog, providers: [...new Set(catalog.types.map(({ provider }) => provider.name))] };
}
