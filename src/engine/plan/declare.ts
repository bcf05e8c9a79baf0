import { DEFAULT_SETTINGS, settingsAddress, typeOf, type Address } from '../../model/address.js';
import type { Manifest } from '../../model/declaration.js';
import { didYouMean } from '../../model/diagnostic.js';
import { referencesIn } from '../../model/expression.js';
import { group, sortByNeeds } from '../../model/graph.js';
import { LIMITS } from '../../model/limits.js';
import type { Path } from '../../model/path.js';
import { isEnding, newRecord, revived } from '../../model/record.js';
import { usingFor } from '../inputs.js';
import type { Draft } from './draft.js';

/** Puts the manifests' declarations in place of the stored ones. */
export async function declare(draft: Draft, manifests: Manifest[]): Promise<void> {
  const { catalog } = draft.engine;
  await catalog.load(manifests.map(({ address }) => address));
  for (const manifest of manifests) {
    const { address, source } = manifest;
    const type = catalog.find(address);
    const existing = draft.records.get(address);
    if (type === undefined) {
      const { key, ...diagnostic } = catalog.explainMissing(address);
      draft.refuse(address, [key], diagnostic);
    } else if (existing?.owner !== undefined) {
      draft.refuse(address, ['name'], {
        code: 'name-taken',
        message: `${address} is a subresource of ${existing.owner}.`,
        hint: 'Give this resource another name.',
      });
    } else if (
      manifest.declaration.using !== undefined &&
      (type.role === 'settings' || type.provider.config === undefined)
    ) {
      draft.refuse(
        address,
        ['using'],
        { code: 'unknown-field', message: `${type.name} takes no settings.`, hint: 'Remove "using".' },
        'key',
      );
    }
    for (const [index, path] of (type ? (manifest.declaration.lifecycle.ignore ?? []) : []).entries()) {
      const missing = type?.config.missingStep(path);
      const diagnostic = missing && {
        code: 'unknown-field',
        message: `${typeOf(address)} has no field "${missing.step}" to ignore.`,
        hint: didYouMean(String(missing.step), missing.shape.fields) ?? 'Name a config field.',
      };
      if (diagnostic) draft.refuse(address, ['lifecycle', 'ignore', index], diagnostic);
    }

    const { movedFrom: _, ...lifecycle } = manifest.declaration.lifecycle;
    const declaration = {
      ...manifest.declaration,
      lifecycle,
      using: type && usingFor(type, manifest.declaration.using),
      env: existing?.declaration.env,
    };
    draft.put(existing ? { ...existing, declaration, source } : newRecord(address, declaration, source));
  }
  draft.regraph();

  const wanted = manifests.map(({ address }) => address).filter((address) => isEnding(draft.get(address)));
  for (const address of draft.graph.withOwned(wanted))
    if (isEnding(draft.get(address))) draft.put(revived(draft.get(address)));
  if (draft.records.size > LIMITS.resources) {
    draft.diagnostics.push({
      code: 'too-many-resources',
      message: `The project would hold ${draft.records.size} resources, and the limit is ${LIMITS.resources}.`,
      hint: 'Split it into several projects.',
    });
    draft.check();
  }
}

function placesOf(draft: Draft, address: Address): { target: Address; at: Path }[] {
  const { config, dependsOn, using } = draft.get(address).declaration;
  return [
    ...referencesIn(config).map(({ reference, at }) => ({ target: reference.address, at: ['config', ...at] })),
    ...dependsOn.map((target, index) => ({ target, at: ['depends_on', index] })),
    ...(using === undefined ? [] : [{ target: settingsAddress(address, using), at: ['using'] }]),
  ];
}

/** Looking for a near name costs a pass over the records, so a flood of mistakes gets only a few. */
const MOST_SUGGESTIONS = 20;

/** Reports references to what does not exist, or is being deleted. */
export function checkReferences(draft: Draft, addresses: Iterable<Address>): void {
  let suggestions = 0;
  let byType: ((type: string) => Address[]) | undefined;
  for (const address of addresses) {
    if (draft.graph.needs(address).every((target) => draft.records.has(target) && !draft.get(target).doomed)) continue;
    for (const { target, at } of placesOf(draft, address)) {
      const other = draft.records.get(target);
      if (other?.doomed && draft.stored.get(target)?.doomed) {
        draft.refuse(address, at, {
          code: 'being-deleted',
          message: `${address} refers to ${target}, which is being deleted.`,
          hint: 'Declare that resource again, or drop the reference.',
        });
      } else if (other === undefined && !(at[0] === 'using' && target === settingsAddress(address, DEFAULT_SETTINGS))) {
        byType ??= group([...draft.records.keys()].map((one) => [typeOf(one), one] as const));
        const close =
          suggestions++ < MOST_SUGGESTIONS
            ? (didYouMean(target, byType(typeOf(target))) ?? didYouMean(target, [...draft.records.keys()]))
            : undefined;
        draft.refuse(address, at, {
          code: 'unknown-resource',
          message: `${address} refers to ${target}, which is neither declared nor applied.`,
          hint: close ?? 'Declare it, or apply the file that does first.',
        });
      }
    }
  }
}

const MOST_SHOWN = 20;

export function checkCycles(draft: Draft): void {
  const { graph } = draft;
  const needs = (address: Address): Address[] =>
    draft.records.get(address)?.doomed ? [] : [...graph.needs(address), ...graph.ownedBy(address)];
  for (const cycle of sortByNeeds(draft.manifests.keys(), needs).cycles) {
    const index = Math.max(
      0,
      cycle.findIndex((address) => draft.manifests.has(address)),
    );
    const [address = '', next] = cycle.slice(index);
    const shown =
      cycle.length > MOST_SHOWN
        ? [...cycle.slice(0, MOST_SHOWN - 1), `(${cycle.length - MOST_SHOWN} more)`, cycle[0]]
        : cycle;
    const at = placesOf(draft, address).find(({ target }) => target === next)?.at ?? [];
    draft.refuse(address, at, {
      code: 'cycle',
      message: `These depend on each other: ${shown.join(' -> ')}.`,
      hint: 'Remove one of the references.',
    });
  }
}
