import type { Address } from '../../model/address.js';
import type { Manifest, ManifestSet } from '../../model/declaration.js';
import { formatPlace } from '../../model/diagnostic.js';
import { renameReferences } from '../../model/expression.js';
import type { Draft } from './draft.js';

/** The manifests with every type under its own name, so that two spellings never make two resources. */
export async function withoutAliases(draft: Draft, set: ManifestSet): Promise<ManifestSet> {
  const { catalog } = draft.engine;
  await catalog.load(set.manifests.map(({ address }) => address));
  if (!catalog.hasAliases) return set;

  const manifests = new Map<Address, Manifest>();
  for (const manifest of set.manifests.map((one) => respell(one, (address) => catalog.canonical(address)))) {
    const first = manifests.get(manifest.address);
    if (first === undefined) manifests.set(manifest.address, manifest);
    else
      draft.diagnostics.push({
        code: 'duplicate-address',
        message: `${manifest.address} is declared twice, under two names of its type.`,
        hint: `Remove or rename one. The other is at ${formatPlace(first.locate([]))}.`,
        ...manifest.locate(['name']),
      });
  }
  return { ...set, manifests: [...manifests.values()] };
}

function respell(manifest: Manifest, canonical: (address: Address) => Address): Manifest {
  const { config, dependsOn, lifecycle } = manifest.declaration;
  return {
    ...manifest,
    address: canonical(manifest.address),
    locate: manifest.locate.bind(manifest),
    declaration: {
      ...manifest.declaration,
      config: renameReferences(config, canonical),
      dependsOn: dependsOn.map(canonical),
      lifecycle:
        lifecycle.movedFrom === undefined ? lifecycle : { ...lifecycle, movedFrom: canonical(lifecycle.movedFrom) },
    },
  };
}
