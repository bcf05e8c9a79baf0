import { settingsAddress, splitAddress, typeOf, type Address } from '../../model/address.js';
import type { Declaration, Manifest } from '../../model/declaration.js';
import { renameReferences } from '../../model/expression.js';
import { isUncertain, type Inputs, type ResourceRecord } from '../../model/record.js';
import { setAt, type JsonObject } from '../../model/value.js';
import type { Draft } from './draft.js';

type Rename = (address: Address) => Address;

/** Carries out `lifecycle.moved_from` on the records, and returns the manifests with their references following. */
export function applyMoves(draft: Draft, manifests: Manifest[]): Manifest[] {
  const declared = new Set(manifests.map(({ address }) => address));
  const moves = new Map<Address, Address>();
  for (const { address, declaration } of manifests) {
    const from = declaration.lifecycle.movedFrom;
    if (from === undefined) continue;
    const problem = moveProblem(draft, from, address, declared, moves);
    if (problem) draft.refuse(address, ['lifecycle', 'moved_from'], { code: 'invalid-move', ...problem });
    else moves.set(from, address);
  }
  if (moves.size === 0) return manifests;

  const rename: Rename = (address) => moves.get(address) ?? address;
  for (const [from, to] of moves) if (draft.records.has(from)) draft.records.delete(to);
  for (const record of [...draft.records.values()]) {
    const to = moves.get(record.address);
    if (to !== undefined) draft.move(record.address, to);
    draft.put(renameRecord(record, rename));
  }
  return manifests.map((manifest) => ({
    ...manifest,
    locate: manifest.locate.bind(manifest),
    declaration: renameDeclaration(manifest.address, manifest.declaration, rename),
  }));
}

function moveProblem(
  draft: Draft,
  from: Address,
  to: Address,
  declared: Set<Address>,
  moves: Map<Address, Address>,
): { message: string; hint: string } | undefined {
  const old = draft.records.get(from);
  const hint = 'Correct or remove lifecycle.moved_from.';
  if (typeOf(from) !== typeOf(to))
    return {
      message: `${to} cannot be moved from ${from}, which is of another type.`,
      hint: 'Use "holdfast forget" and "holdfast import" to change the type.',
    };
  if (declared.has(from)) return { message: `${to} is moved from ${from}, which is still declared.`, hint };
  if (moves.has(from)) return { message: `Both ${moves.get(from) ?? ''} and ${to} are moved from ${from}.`, hint };
  if (old === undefined) return undefined;
  if (holdsAnything(draft, to))
    return {
      message: `${to} cannot be moved from ${from}: both exist.`,
      hint:
        draft.get(to).applied === undefined
          ? `The create of ${to} never finished. To keep the old object, run "holdfast forget ${to}", which leaves whatever that create made, and apply again.`
          : 'Destroy or forget one of them first.',
    };
  if (old.owner !== undefined) return { message: `${from} belongs to ${old.owner}, and cannot be moved.`, hint };
  return old.attempts?.running && !old.error
    ? { message: `${from} cannot be moved while a call for it is under way.`, hint: 'Wait for its run to end.' }
    : undefined;
}

/** A record whose create made nothing, as after a rename that lacked its move, can give way. */
function holdsAnything(draft: Draft, address: Address): boolean {
  const record = draft.records.get(address);
  if (record === undefined) return false;
  const { applied, retired, operation } = record;
  const begun = isUncertain(record) || (operation?.verb === 'create' && operation.checkpoint !== undefined);
  return applied !== undefined || retired.length > 0 || begun || draft.graph.ownedBy(address).length > 0;
}

function renameUsing(address: Address, using: string | undefined, rename: Rename): string | undefined {
  return using === undefined ? undefined : splitAddress(rename(settingsAddress(address, using))).name;
}

function renameDeclaration(address: Address, declaration: Declaration, rename: Rename): Declaration {
  const { config, dependsOn, using } = declaration;
  return {
    ...declaration,
    config: renameReferences(config, rename),
    dependsOn: dependsOn.map(rename),
    using: renameUsing(address, using, rename),
  };
}

function renameRecord(record: ResourceRecord, rename: Rename): ResourceRecord {
  const renameKeys = <Value>(
    map: Record<Address, Value>,
    change: (value: Value, key: Address) => Value = (value) => value,
  ): Record<Address, Value> =>
    Object.fromEntries(Object.entries(map).map(([key, value]) => [rename(key), change(value, key)]));
  const links = <Stored extends Pick<Inputs, 'config' | 'links' | 'using'>>(
    stored: Stored,
    address: Address,
  ): Stored => ({
    ...stored,
    config: stored.links.reduce(
      (config, link) => setAt(config, link.path, rename(link.address)) as JsonObject,
      stored.config,
    ),
    links: stored.links.map((link) => ({ ...link, address: rename(link.address) })),
    using: renameUsing(address, stored.using, rename),
  });
  const inputs = <Stored extends Inputs>(stored: Stored): Stored => ({
    ...links(stored, record.address),
    dependsOn: stored.dependsOn.map(rename),
    snapshots: renameKeys(stored.snapshots, links),
  });

  const { applied, operation, owner } = record;
  const address = rename(record.address);
  return {
    ...record,
    address,
    formerNames:
      address === record.address
        ? record.formerNames
        : [...(record.formerNames ?? []), splitAddress(record.address).name],
    owner: owner && rename(owner),
    declaration: renameDeclaration(record.address, record.declaration, rename),
    applied: applied && { ...inputs(applied), awaited: renameKeys(applied.awaited) },
    retired: record.retired.map(inputs),
    operation:
      operation && operation.verb !== 'delete' ? { ...operation, inputs: inputs(operation.inputs) } : operation,
  };
}
