import { resolve } from 'node:path';
import { splitAddress } from '../model/address.js';
import type { Engine } from '../engine/engine.js';
import { InputError } from '../model/errors.js';
import type { Requirement } from '../model/planner.js';
import { BUILT_IN_SOURCE } from '../model/terraform-address.js';
import { findPackages, usualFolders } from '../terraform/install/folders.js';
import { readLock } from '../terraform/install/lock.js';
import { formatSource, LOCK_FILE, parseSource, type PluginRequest } from '../terraform/install/request.js';
import { parseConstraint } from '../terraform/install/versions.js';
import type { Settings } from './settings.js';

// The providers that HCL requires are noted in the lock file, since `destroy`, `drift` and workers read no HCL.

/** Those that the lock file notes, and that the settings do not define. */
export function notedPlugins({
  root,
  plugins = [],
}: Pick<Settings, 'root'> & Partial<Pick<Settings, 'plugins'>>): PluginRequest[] {
  return [...readLock(root)].flatMap(([name, { required, ...entry }]) => {
    const source = parseSource(entry.source);
    if (required === undefined || source === undefined || plugins.some((plugin) => plugin.name === name)) return [];
    return { name, source, version: required || undefined, required: true, place: { file: LOCK_FILE } };
  });
}

/** Sets the catalog up to load these. A provider of that name in the settings, of either kind, is used in their place. */
export async function requireProviders(
  { catalog, store }: Engine,
  settings: Settings,
  requirements: Requirement[],
): Promise<void> {
  const { root, env } = settings;
  const noted = notedPlugins(settings);
  for (const { name, version, place, implied, ...requirement } of requirements) {
    const refuse = (code: string, message: string, hint: string): never => {
      throw new InputError({ code, message, hint, ...place });
    };
    if (
      requirement.source === BUILT_IN_SOURCE ||
      settings.plugins.some((plugin) => plugin.name === name) ||
      catalog.isAdded(name)
    )
      continue;
    const source =
      parseSource(requirement.source) ??
      refuse('invalid-block', 'This is not the source of a provider.', 'Write namespace/type or host/namespace/type.');
    if (!parseConstraint(version))
      refuse('invalid-block', 'This version is not a constraint.', 'Write one such as "~> 4.0".');

    const known = noted.find((plugin) => plugin.name === name);
    const isOurs = catalog.has(name) && known === undefined;
    if (isOurs && (implied === true || source.namespace === 'holdfast')) continue;
    // A misspelt type must not lead to a download, so a provider that is only implied has to be at hand.
    const folders = [
      ...usualFolders(root, env),
      ...(env.HOLDFAST_TERRAFORM_MIRROR ? [resolve(root, env.HOLDFAST_TERRAFORM_MIRROR)] : []),
    ];
    if (implied === true && (known !== undefined || (await findPackages(folders, source)).length === 0)) continue;

    const isAnother = isOurs || (known !== undefined && known.source.type !== source.type);
    if (
      name === 'holdfast' ||
      name === 'terraform' ||
      (isAnother && (await store.records.all()).some(({ address }) => splitAddress(address).provider === name))
    ) {
      const other = known ? formatSource(known.source) : "Holdfast's own provider";
      refuse(
        'duplicate-provider',
        `In this project, "${name}" is ${other}, and not ${requirement.source}.`,
        `Give this one another name, or write source = "${known ? other : `holdfast/${name}`}".`,
      );
    }
    catalog.provide(name, async () =>
      (await import('./plugins.js')).openPlugin({ name, source, version, required: true, place }, { root, env }),
    );
  }
}
