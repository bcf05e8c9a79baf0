import { isDataSource, isSettings, type Address } from '../../model/address.js';
import { covers, wasRead, type ManifestSet } from '../../model/declaration.js';
import { formatPlace } from '../../model/diagnostic.js';
import { InputError } from '../../model/errors.js';
import { reachable } from '../../model/graph.js';
import { isSettled, resumed } from '../../model/record.js';
import type { PlanReport } from '../../model/report.js';
import type { Engine } from '../engine.js';
import { withoutAliases } from './aliases.js';
import { planChanges } from './changes.js';
import { checkCycles, checkReferences, declare } from './declare.js';
import { checkImplicitSettings } from './default-settings.js';
import { doom, lettingGo, markRemoved, planDeletes, withDerived } from './deletions.js';
import { Draft, type Plan } from './draft.js';
import { forecast } from './forecast.js';
import { applyMoves } from './moves.js';
import { checkLocations } from './locations.js';
import { refresh } from './refresh.js';
import { checkExcluded, named, select, type Selection } from './select.js';

// Each function here changes nothing, and throws `InputError` with every mistake that it finds.

export interface ApplyOptions extends Selection {
  /** Also deletes what the same sources used to declare. */
  prune?: boolean;
  /** With `false`, real objects are not read. */
  refresh?: boolean;
  /** Addresses to replace even if nothing has changed. */
  replace?: string[];
  /** Confirms that changed `immutable` settings lead to the same objects. */
  sameObjects?: boolean;
}

export async function planApply(engine: Engine, set: ManifestSet, options: ApplyOptions): Promise<Plan> {
  return planManifests(await begin(engine, set, { ...options, offline: false }), options, false);
}

/** As `planApply`, but no provider reads anything. */
export async function validateManifests(
  engine: Engine,
  set: ManifestSet,
): Promise<{ resources: number; warnings: PlanReport['warnings'] }> {
  const begun = await begin(engine, set, { offline: true });
  const { warnings } = (await planManifests(begun, {}, true)).report;
  return { resources: begun.set.manifests.length, warnings };
}

interface Begun {
  draft: Draft;
  /** With what its HCL declares, and with each type under its own name. */
  set: ManifestSet;
}

async function begin(engine: Engine, given: ManifestSet, options: ApplyOptions & { offline: boolean }): Promise<Begun> {
  if (given.hcl) await engine.requireProviders(given.hcl.requirements);
  const draft = await Draft.open(engine);
  const planner = given.hcl && (await import('./planner.js')).plannerFor(draft, options);
  const set = (planner && (await given.hcl?.expand(planner))) ?? given;
  // Checking all that came before the limit would only put off the refusal.
  if (set.diagnostics.some(({ code }) => code === 'too-many-resources')) throw new InputError(set.diagnostics);
  return { draft, set: await withoutAliases(draft, set) };
}

async function planManifests({ draft, set }: Begun, options: ApplyOptions, offline: boolean): Promise<Plan> {
  for (const warning of set.warnings ?? [])
    draft.report.warnings.push({ address: formatPlace(warning), message: warning.message });
  for (const diagnostic of set.diagnostics) draft.diagnostics.push(diagnostic);
  for (const manifest of set.manifests) draft.manifests.set(manifest.address, manifest);
  const isSelected = select(draft, set.manifests, options);
  const manifests = applyMoves(
    draft,
    set.manifests.filter(({ address }) => isSelected(address)),
  );
  const removed = markRemoved(draft, set.removed?.filter(({ address }) => isSelected(address)) ?? []);
  // A move that is not selected has left its record under the old name.
  const moving = new Set(set.manifests.map(({ declaration }) => declaration.lifecycle.movedFrom));
  const isMentioned = (address: Address): boolean => [draft.manifests, removed, moving].some((one) => one.has(address));
  const undeclared = [...draft.records.values()].filter(
    ({ address, source }) => !isMentioned(address) && isSelected(address) && wasRead(set, source),
  );
  for (const { address } of set.manifests) if (!isSelected(address)) draft.manifests.delete(address);

  await declare(draft, manifests);
  // When a file could not be read, what seems to be missing may well be in it.
  if (set.complete) checkReferences(draft, draft.manifests.keys());
  if (set.complete) await checkImplicitSettings(draft);
  checkCycles(draft);

  const pruning = options.prune === true && set.complete;
  for (const scope of pruning ? set.blank.filter((one) => undeclared.some(({ source }) => covers(one, source))) : []) {
    const hint = 'If that is meant, write [] into the file, or use "holdfast destroy".';
    draft.diagnostics.push({
      code: 'empty-source',
      file: scope.replace(/^file:/, ''),
      message: 'This is empty, so pruning would delete everything that it declared.',
      hint,
    });
  }
  const doomed = doom(draft, [...removed, ...(pruning ? undeclared.map(({ address }) => address) : [])]);
  if (!pruning) draft.report.undeclared = undeclared.map(({ address }) => address);

  const forced = named(draft, options.replace);
  for (const address of forced) force(draft, address);
  for (const address of options.sameObjects ? draft.manifests.keys() : [])
    if (isSettings(address)) draft.put({ ...draft.get(address), sameObjects: true });

  const scope = draft.graph.withOwned(draft.manifests.keys());
  if (!offline) await checkLocations(draft, new Set([...scope, ...doomed]), options.sameObjects);
  const reads = !offline && draft.diagnostics.length === 0;
  // A read goes through the old settings, and the place that they lead to may well say "not found" by now.
  const relocates = (address: Address): boolean =>
    options.sameObjects === true &&
    draft.graph.needs(address).some((other) => isSettings(other) && draft.manifests.has(other));
  if (reads && options.refresh !== false)
    await refresh(
      draft,
      [...scope].filter((address) => !relocates(address)),
    );
  const seeds = new Set([
    ...[...scope].filter((address) => draft.manifests.has(address) || needsWork(draft, address)),
    ...forced,
    ...lettingGo(draft, doomed),
  ]);
  await complete(draft, seeds, !reads);
  planDeletes(draft, doomed, 'Drop the reference too, or keep the resource.');
  checkExcluded(draft);
  return draft.finish('apply');
}

function force(draft: Draft, address: Address): void {
  if (isSettings(address) || isDataSource(address)) {
    draft.diagnostics.push({
      code: 'invalid-usage',
      message: `${address} has no object to replace.`,
      hint: 'Name a resource.',
    });
  } else if (draft.get(address).applied) {
    draft.put({ ...draft.get(address), mustReplace: 'it was named in --replace' });
  }
}

function needsWork(draft: Draft, address: Address): boolean {
  const record = draft.get(address);
  return !record.doomed && (!isSettled(record) || record.drift !== undefined || record.retired.length > 0);
}

async function complete(draft: Draft, seeds: Set<Address>, offline: boolean): Promise<void> {
  const forecasts = await forecast(draft, seeds, { offline });
  checkReferences(
    draft,
    [...forecasts.keys()].filter((address) => !draft.manifests.has(address)),
  );
  await planChanges(draft, forecasts);

  // A subresource whose delete failed keeps its owner from being ready, or from being replaced.
  const owners = [...draft.work.keys()].filter((owner) => !draft.get(owner).doomed);
  for (const record of [...draft.graph.withOwned(owners)].map((address) => draft.get(address))) {
    const { address, owner, doomed } = record;
    if (!doomed || draft.work.has(address)) continue;
    draft.put(resumed(record));
    draft.work.set(address, null);
    if (!doomed.ownerReplaced)
      draft.report.changes.push({
        address,
        action: 'delete',
        certain: true,
        fields: [],
        owner,
        reasons: ['its owner asked for it'],
      });
  }

  // A read that failed with settings that this very plan corrects is no reason to fail it.
  const { report } = draft;
  const mended = ({ address }: { address: Address }): boolean =>
    draft.graph.needs(address).some((other) => isSettings(other) && draft.work.has(other));
  for (const { address, error } of report.unreadable.filter(mended))
    report.warnings.push({ address, message: `It could not be read with the old settings: ${error.message}` });
  report.unreadable = report.unreadable.filter((one) => !mended(one));
}

/** Compares every object with its record, and plans to apply the stored declarations of those that differ. */
export async function planRepair(engine: Engine): Promise<Plan> {
  const draft = await Draft.open(engine);
  await checkLocations(draft, draft.records.keys());
  draft.check();
  await refresh(draft, draft.records.keys());
  const live = [...draft.records.values()].filter(({ doomed }) => !doomed);
  await complete(
    draft,
    new Set(
      live.filter(({ address, drift }) => drift !== undefined || isDataSource(address)).map(({ address }) => address),
    ),
    false,
  );
  const changing = new Set(draft.report.changes.map(({ address }) => address));
  draft.report.unchanged = live.filter(({ address }) => !changing.has(address)).length;
  return draft.finish('repair');
}

export interface DestroyOptions {
  /** Everything, when absent. */
  addresses?: string[];
  withDependents?: boolean;
}

export async function planDestroy(engine: Engine, { addresses, withDependents }: DestroyOptions): Promise<Plan> {
  const draft = await Draft.open(engine);
  const { graph } = draft;
  const roots = addresses === undefined ? [...draft.records.keys()] : withDerived(draft, named(draft, addresses));
  // A subresource that has to go takes its owner along only if the owner uses it.
  const all = withDependents
    ? reachable(roots, (address) => [...graph.to(address).map(({ source }) => source), ...graph.ownedBy(address)])
    : roots;
  planDeletes(draft, doom(draft, [...all]), 'Destroy those too with --with-dependents, or change them first.');
  await checkLocations(draft, draft.work.keys());
  draft.report.unchanged = draft.records.size - draft.work.size;
  return draft.finish('destroy');
}

export interface RetryOptions {
  /** Everything that is not ready, when absent. */
  addresses?: string[];
  /** The user has checked that a create with an unknown outcome made nothing. */
  createAgain?: boolean;
}

/** Plans to go on with what failed, was blocked or was cancelled, by the stored declarations. */
export async function planRetry(engine: Engine, { addresses, createAgain }: RetryOptions): Promise<Plan> {
  const draft = await Draft.open(engine);
  const chosen = addresses === undefined ? [...draft.records.keys()] : named(draft, addresses);
  if (createAgain && addresses === undefined) {
    draft.diagnostics.push({
      code: 'invalid-usage',
      message: '--create-again needs the addresses that you have checked.',
      hint: 'Run "holdfast retry <address> --create-again".',
    });
  }
  for (const record of createAgain ? chosen.map((address) => draft.get(address)) : []) {
    if (record.operation?.verb === 'create' && record.error)
      draft.put({ ...record, operation: { ...record.operation, uncertain: undefined }, attempts: undefined });
  }

  // Deletes that were waiting for one of these go on with it, and so do those that it is waiting for.
  const isDoomed = (address: Address): boolean => draft.records.get(address)?.doomed !== undefined;
  const linked = reachable(chosen, (address) => {
    const { owner } = draft.get(address);
    const around = [
      ...draft.graph.from(address).map(({ target }) => target),
      ...draft.graph.to(address).map(({ source }) => source),
      ...(owner === undefined ? [] : [owner]),
    ];
    return around.filter(isDoomed);
  });
  const doomed = doom(
    draft,
    [...linked].filter((address) => isDoomed(address) && !draft.get(address).doomed?.ownerReplaced),
  );
  const seeds = [...draft.graph.withOwned(chosen)].filter((address) => needsWork(draft, address));
  await complete(draft, new Set([...seeds, ...lettingGo(draft, doomed)]), false);
  planDeletes(draft, doomed, 'Change or destroy its users first.');
  await checkLocations(draft, draft.work.keys());
  return draft.finish('retry');
}
