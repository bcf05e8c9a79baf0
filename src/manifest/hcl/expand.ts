import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { DEFAULT_SETTINGS, isDataSource, isSettings, type Address } from '../../model/address.js';
import type { CtyValue } from '../../model/cty/value.js';
import { wasRead, type Manifest, type ManifestSet, type Removal } from '../../model/declaration.js';
import { formatPlace } from '../../model/diagnostic.js';
import { referencesIn } from '../../model/expression.js';
import { reachable } from '../../model/graph.js';
import { placeOf } from '../../model/hcl/syntax.js';
import type { Planner } from '../../model/planner.js';
import { dependenciesOf } from '../../model/record.js';
import { isDerived } from '../../model/terraform-address.js';
import { Mistakes } from './mistakes.js';
import type { Configuration } from './configuration.js';
import { countInstances, declareModule } from './declare.js';
import { markImports } from './imports.js';
import { ModuleInstance } from './instance.js';
import { refactor } from './refactor.js';
import { INVALID, NOT_YET_KNOWN, Round } from './round.js';
import { stateNotImported } from './terraform-state.js';

/** Adds what the configurations declare to the set, in as many rounds as their questions to the plan take. */
export async function expand(
  set: ManifestSet,
  configurations: Configuration[],
  planner: Planner,
  { root, shown }: { root: string; shown: (path: string) => string },
): Promise<ManifestSet> {
  const mistakes = new Mistakes();
  for (const configuration of configurations) await configuration.prepare(planner, mistakes);

  // A file that this command does not read may still declare its resources.
  const isUnread = (source: string): boolean =>
    !wasRead(set, source) && source.startsWith('file:') && existsSync(resolve(root, source.slice('file:'.length)));

  const answers = new Map<string, CtyValue>();
  for (;;) {
    const round = new Round(answers);
    const roots = configurations.map((one) => new ModuleInstance(one.root, one, round));
    roots.forEach(countInstances);
    const removed = refactor(roots.flatMap(declareModule), round, planner, isUnread);
    roots.forEach(markImports);
    spreadCreateFirst(round.manifests);
    const manifests = joined(set.manifests, round);
    for (const diagnostic of round.mistakes.all) mistakes.add(diagnostic);
    if (
      round.questions.size > 0 &&
      mistakes.count + set.diagnostics.length === 0 &&
      (await answer(round, manifests, answers, planner))
    )
      continue;

    const unknown = needsAll(manifests, planner) ? round.notYetKnown : [];
    const states = planner.offline ? [] : configurations.flatMap((one) => stateNotImported(one, round, planner, shown));
    for (const diagnostic of [...round.mistakes.all, ...unknown, ...states]) mistakes.add(diagnostic);
    const complete = set.complete && round.complete && mistakes.count === 0 && round.questions.size === 0;
    const expanded = { ...set, manifests, complete, diagnostics: [...set.diagnostics, ...mistakes.all] };
    return { ...expanded, removed: complete ? [...removed, ...leftOver(expanded, removed, planner)] : [] };
  }
}

/** As in Terraform, `create_before_destroy` holds for all that a resource needs, which could not go before it otherwise. */
function spreadCreateFirst(manifests: ReadonlyMap<Address, Manifest>): void {
  const marked = [...manifests.values()].filter(({ declaration }) => declaration.lifecycle.replace === 'create-first');
  const needed = reachable(marked, ({ address, declaration }) =>
    dependenciesOf(address, declaration).flatMap((other) => manifests.get(other) ?? []),
  );
  for (const { address, declaration } of needed) {
    if (!isDataSource(address) && !isSettings(address)) declaration.lifecycle.replace = 'create-first';
  }
}

/** The other manifests and the round's, with each waiting for the postconditions of what it depends on. */
function joined(others: Manifest[], { manifests, guards, mistakes }: Round): Manifest[] {
  const distinct = others.filter((other) => {
    const twin = manifests.get(other.address);
    const message = `"${other.address}" is declared twice. The other is at ${formatPlace(twin?.locate([]) ?? {})}.`;
    if (twin)
      mistakes.add({ code: 'duplicate-address', message, hint: 'Rename or remove one of them.', ...other.locate([]) });
    return twin === undefined;
  });
  for (const { address, declaration } of guards.size > 0 ? manifests.values() : []) {
    const waited = dependenciesOf(address, declaration).flatMap((other) => guards.get(other) ?? []);
    declaration.dependsOn = [...new Set([...declaration.dependsOn, ...waited])].filter((other) => other !== address);
  }
  return [...distinct, ...manifests.values()];
}

/** Gives some addresses with all that they depend on among the manifests. */
function basisFinder(manifests: Manifest[]): (addresses: Address[]) => Set<Address> {
  const declared = new Map(manifests.map(({ address, declaration }) => [address, declaration]));
  const needs = (address: Address): Address[] => {
    const declaration = declared.get(address);
    return declaration ? dependenciesOf(address, { ...declaration, using: declaration.using ?? DEFAULT_SETTINGS }) : [];
  };
  return (addresses) => reachable(addresses, needs);
}

/** Whether instances that are not known yet stand in the way. Without reading anything, there is no telling what a plan would know. */
function needsAll(manifests: Manifest[], { offline, targets }: Planner): boolean {
  if (offline || targets === undefined) return !offline;
  const declared = new Set(manifests.map(({ address }) => address));
  return !targets.every((address) => declared.has(address)) || basisFinder(manifests)(targets).has(NOT_YET_KNOWN);
}

/** Asks the plan those questions for which all that they rest on has been declared. Says whether there were any. */
async function answer(
  round: Round,
  manifests: Manifest[],
  answers: Map<string, CtyValue>,
  planner: Planner,
): Promise<boolean> {
  const basisOf = basisFinder(manifests);
  const ready = [...round.questions]
    .map(([name, { formula, at }]) => {
      const basis = [...basisOf(referencesIn(formula).map(({ reference }) => reference.address))];
      return { name, formula, place: placeOf(at), basis };
    })
    .filter(({ basis }) => !basis.some((address) => round.unfinished.has(address)));

  if (ready.length === 0) {
    for (const { at } of round.questions.values())
      round.mistakes.report(
        'cycle',
        'This depends on a resource that depends on it.',
        at,
        'Remove one of the references.',
      );
    return false;
  }
  const asked = ready.filter(({ basis }) => !basis.includes(NOT_YET_KNOWN));
  const basis = new Set(asked.flatMap((question) => question.basis));
  const values = await planner.foresee(
    manifests.filter(({ address }) => basis.has(address)),
    asked,
  );
  for (const { name } of ready) answers.set(name, INVALID);
  for (const [index, { name }] of asked.entries()) answers.set(name, values[index] ?? INVALID);
  return true;
}

/** Outputs and checks are no objects, so those that are no longer declared go without `--prune`, unless something needs them. */
function leftOver(set: ManifestSet, removed: Removal[], { stored }: Planner): Removal[] {
  const { manifests } = set;
  const handled = new Set([
    ...manifests.flatMap(({ address, declaration }) => [address, declaration.lifecycle.movedFrom]),
    ...removed.map(({ address }) => address),
  ]);
  const others = [...stored.values()].filter(({ address }) => !handled.has(address));
  const going = new Set(
    others.filter(({ address, source }) => isDerived(address) && wasRead(set, source)).map(({ address }) => address),
  );
  const staying = [...manifests, ...others.filter(({ address }) => !going.has(address))];
  const needed = reachable(
    staying.flatMap(({ address, declaration }) => dependenciesOf(address, declaration)),
    (address) => (going.has(address) ? (stored.get(address)?.declaration.dependsOn ?? []) : []),
  );
  return [...going].filter((address) => !needed.has(address)).map((address) => ({ address, retain: false }));
}
