import { existsSync } from 'node:fs';
import type { Command } from '@commander-js/extra-typings';
import type { ApplyOptions } from '../engine/plan/plan.js';
import { loadManifests } from '../manifest/load.js';
import type { ManifestSet } from '../model/declaration.js';
import type { Settings } from '../runtime/settings.js';
import { repeated } from './options.js';

interface SelectionFlags {
  prune?: true;
  target?: string[];
  exclude?: string[];
  tag?: string[];
  replace?: string[];
  refresh: boolean;
  sameObjects?: true;
}

export interface VariableFlags {
  var?: string[];
  varFile?: string[];
}

/** What every command that reads HCL takes. */
export function withVariables(command: Command) {
  return command
    .option('--var <name=value>', 'Set a variable of an HCL configuration', repeated)
    .option('--var-file <file>', 'Set variables from a .tfvars file', repeated);
}

/** What `plan` and `apply` both take. */
export function withSelection(command: Command) {
  return withVariables(command)
    .argument('[paths...]', 'Files, folders or - (default: the "manifests" setting), or one saved plan')
    .option('--prune', 'Also delete what these paths no longer declare')
    .option('--target <address>', 'Only this, and what it depends on', repeated)
    .option('--tag <tag>', 'Only what has this tag, and what that depends on', repeated)
    .option('--exclude <address>', 'Not this, nor what depends on it', repeated)
    .option('--replace <address>', 'Replace this even if nothing has changed', repeated)
    .option('--no-refresh', 'Do not read the real objects first')
    .option('--same-objects', 'Confirm that changed provider settings lead to the same objects');
}

export function toApplyOptions(flags: SelectionFlags): ApplyOptions {
  const { prune, target: targets, exclude, tag: tags, replace, refresh, sameObjects } = flags;
  return { prune, targets, exclude, tags, replace, refresh, sameObjects };
}

export async function readManifests(
  paths: string[],
  { manifests, root, env }: Settings,
  flags: VariableFlags = {},
): Promise<ManifestSet> {
  const options = { root, env, cwd: process.cwd(), vars: flags.var, varFiles: flags.varFile };
  const set = await loadManifests(paths.length > 0 ? paths : manifests, options);
  if (paths.length > 0 || manifests.some((path) => existsSync(path))) return set;
  const hint = 'Name the manifests to read, go to a project\'s folder, or start a project with "holdfast init".';
  return {
    ...set,
    diagnostics: set.diagnostics.map((one) => (one.code === 'path-not-found' ? { ...one, hint } : one)),
  };
}
