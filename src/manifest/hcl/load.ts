import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { type ManifestSet } from '../../model/declaration.js';
import { isConfigurationFile } from '../files.js';
import { Mistakes } from './mistakes.js';
import { Configuration } from './configuration.js';
import { expand } from './expand.js';
import { functionsAt } from './local-functions.js';
import { ModuleReader } from './module.js';
import { readVariables, type VariableSources } from './variables.js';

interface Options {
  /** The files of each root module, by its folder: their sources, by their paths. */
  roots: ReadonlyMap<string, ReadonlyMap<string, string>>;
  variables: VariableSources;
  /** The project's root. */
  root: string;
  shown: (path: string) => string;
}

/** Reads root modules, and adds them to the set. What they declare is known only once its `expand` has been called. */
export function withConfigurations(set: ManifestSet, { roots, variables, root, shown }: Options): ManifestSet {
  const mistakes = new Mistakes();
  const reader = new ModuleReader(mistakes, shown);
  const modules = Array.from(roots, ([folder, files]) => reader.read(folder, [...files.keys()]));
  const given = mistakes.count === 0 ? readVariables(modules, variables, shown, mistakes) : [];
  const dataFolder = variables.env.TF_DATA_DIR ?? '.terraform';
  const configurations = modules.map((module, id) => {
    const { folder } = module;
    const files = [...(roots.get(folder) ?? [])];
    const isPart = readdirSync(folder).filter(isConfigurationFile).length > files.length;
    const parts = {
      id,
      root: module,
      // Providers run in the project's root, and functions read from the module's folder. This path is right for both.
      rootPath: relative(root, folder) === '' ? '.' : folder,
      dataFolder,
      workspace: workspaceOf(resolve(folder, dataFolder), variables.env),
      variables: given[id] ?? new Map<never, never>(),
      functions: functionsAt(folder, shown),
      sources: new Map(files.map(([path, source]) => [shown(path), source])),
      hint: isPart
        ? 'Only the files that were named are read. Name their folder to read them all.'
        : 'Declare it in this module.',
    };
    return new Configuration(parts, mistakes);
  });

  const read = { ...set, diagnostics: [...set.diagnostics, ...mistakes.all], warnings: mistakes.warnings };
  if (mistakes.count > 0) return { ...read, complete: false };
  const requirements = configurations.flatMap((one) => [...one.requirements, ...one.implied]);
  return {
    ...read,
    hcl: { requirements, expand: (planner) => expand(read, configurations, planner, { root, shown }) },
  };
}

/** The one that Terraform would use. */
function workspaceOf(dataFolder: string, env: VariableSources['env']): string {
  if (env.TF_WORKSPACE) return env.TF_WORKSPACE;
  const file = resolve(dataFolder, 'environment');
  return (existsSync(file) && readFileSync(file, 'utf8').trim()) || 'default';
}
