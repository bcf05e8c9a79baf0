import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Catalog } from '../engine/catalog.js';
import { BUILT_IN_NAMES, openCatalog } from '../runtime/open-engine.js';
import { loadSettings } from '../runtime/settings.js';
import { catchStrays } from './strays.js';

/** What to import for a name from the command line. */
export function specifierOf(name: string): string {
  if (BUILT_IN_NAMES.includes(name)) return `holdfast/providers/${name}`;
  return name.startsWith('.') || existsSync(name) || /\.(?:[cm]?[jt]s|hfp)$/.test(name) ? resolve(name) : name;
}

/** Loads modules that the command line names: files from the current folder, npm packages, or built-in or Terraform providers. */
export async function openModules(modules: string[]): Promise<{ catalog: Catalog; providers: string[] }> {
  catchStrays();
  const settings = await loadSettings();
  const plugins = settings.plugins.filter(({ name }) => modules.includes(name));
  const named = [...modules.filter((name) => BUILT_IN_NAMES.includes(name)), ...plugins.map(({ name }) => name)];
  const others = modules.filter((name) => !named.includes(name)).map(specifierOf);
  const catalog = await openCatalog({ ...settings, plugins, providers: others });
  await catalog.load(named);
  return { catalog, providers: [...new Set(catalog.types.map(({ provider }) => provider.name))] };
}
