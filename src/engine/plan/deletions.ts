import { isDataSource, isSettings, type Address } from '../../model/address.js';
import type { Removal } from '../../model/declaration.js';
import { listSome } from '../../model/diagnostic.js';
import { reachable, sortByNeeds } from '../../model/graph.js';
import { isSettled, resumed } from '../../model/record.js';
import type { Change } from '../../model/report.js';
import { isDerived } from '../../model/terraform-address.js';
import type { Draft } from './draft.js';

/** The run's id is filled in when the plan is staged. */
const NOT_YET_KNOWN = '';

/** Marks resources for deletion, with all that they own, and reports those that may not go. */
export function doom(draft: Draft, roots: Address[]): Set<Address> {
  const { graph, engine } = draft;
  const all = graph.withOwned(roots);
  const retained = graph.withOwned([...all].filter((address) => draft.get(address).declaration.lifecycle.retain));
  for (const address of all) {
    const record = draft.get(address);
    const guard = draft.withOwners(address).find((one) => draft.records.get(one)?.declaration.lifecycle.protect);
    if (guard === address || (guard !== undefined && !all.has(guard))) {
      const message =
        guard === address
          ? `${address} is protected, so it cannot be deleted.`
          : `${address} belongs to ${guard}, which is protected.`;
      draft.diagnostics.push({
        code: 'protected',
        message,
        hint: 'Declare it with lifecycle.protect off, apply that, and then delete it.',
      });
    }
    if (engine.catalog.find(address) === undefined) {
      const { code, message, hint } = engine.catalog.explainMissing(address);
      draft.diagnostics.push({
        code,
        message: `${address} cannot be deleted. ${message}`,
        hint: `${hint} "holdfast forget" drops the record alone.`,
      });
    }
    // One that another run is deleting already is left to it, and this run waits.
    if (!record.doomed || record.error || record.doomed.ownerReplaced)
      draft.put({ ...resumed(record), doomed: { run: NOT_YET_KNOWN, retain: retained.has(address) || undefined } });
    draft.work.set(address, 'delete');
  }
  return all;
}

/** The addresses of what `removed` blocks name. Those whose objects stay are set to be retained. */
export function markRemoved(draft: Draft, removals: Removal[]): Set<Address> {
  for (const { address } of removals.filter((one) => draft.manifests.has(one.address))) {
    draft.refuse(address, [], {
      code: 'invalid-block',
      message: `${address} is declared here, and a removed block names it.`,
      hint: 'To keep it, delete the removed block.',
    });
  }
  for (const { address } of removals.filter(({ retain }) => retain)) {
    const { declaration, ...record } = draft.get(address);
    // Protection is for the object, and nothing happens to that.
    draft.put({
      ...record,
      declaration: { ...declaration, lifecycle: { ...declaration.lifecycle, retain: true, protect: undefined } },
    });
  }
  return new Set(removals.map(({ address }) => address));
}

/** HCL's outputs and checks go with what they read, and are no reason to keep it. */
export function withDerived({ graph }: Draft, addresses: Address[]): Address[] {
  return [...reachable(addresses, (address) => graph.users(address).filter(isDerived))];
}

/** Resources outside `doomed` whose objects still use one of them, though their declarations no longer do. */
export function lettingGo(draft: Draft, doomed: Set<Address>): Address[] {
  const edges = [...doomed]
    .flatMap((address) => draft.graph.to(address))
    .filter(({ source, declared }) => !declared && !doomed.has(source));
  return [...new Set(edges.map(({ source }) => source))].filter(
    (source) => !draft.get(source).doomed && (!isSettled(draft.get(source)) || draft.get(source).retired.length > 0),
  );
}

/** Refuses deletes of what something else will still be using, and lists the rest, users first. */
export function planDeletes(draft: Draft, doomed: Set<Address>, hint: string): void {
  if (doomed.size === 0) return;
  draft.regraph();
  const { graph } = draft;
  for (const address of doomed) {
    const users = graph.to(address).filter(({ source, declared }) => {
      const awaits = Object.hasOwn(draft.get(source).applied?.awaited ?? {}, address);
      return !doomed.has(source) && (declared || awaits || !draft.work.has(source));
    });
    if (users.length === 0) continue;
    const names = users.map(({ source }) => source);
    const diagnostic = {
      code: 'in-use',
      message: `${address} cannot be deleted: ${listSome(names)} ${names.length > 1 ? 'use' : 'uses'} it.`,
      hint,
    };
    draft.refuse(names[0] ?? address, [], diagnostic);
  }

  const before = (address: Address): Address[] =>
    [
      ...graph.ownedBy(address),
      ...graph
        .to(address)
        .map(({ source }) => source)
        .filter((source) => source !== draft.get(address).owner),
    ].filter((other) => doomed.has(other));
  for (const address of sortByNeeds(doomed, before).order) {
    const { owner, applied, operation, retired, doomed: how } = draft.get(address);
    const change: Change = { address, action: 'delete', certain: true, fields: [], reasons: [], owner };
    if (owner !== undefined && doomed.has(owner)) change.reasons.push(`its owner ${owner} is deleted`);
    if (!applied && !operation && retired.length === 0) change.reasons.push('it was never created');
    else if (how?.retain && !isDataSource(address) && !isSettings(address)) change.retained = true;
    draft.report.changes.push(change);
  }
}
