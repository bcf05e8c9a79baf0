import { setTimeout as sleep } from 'node:timers/promises';
import { DEFAULT_SETTINGS, settingsAddress, type Address } from '../../model/address.js';
import { listSome } from '../../model/diagnostic.js';
import { InputError } from '../../model/errors.js';
import { group, sortByNeeds } from '../../model/graph.js';
import type { RunStart } from '../../store/runs.js';
import type { View } from '../../store/store.js';
import type { Engine } from '../engine.js';
import type { Plan } from './draft.js';

export type NewRun = Omit<RunStart, 'command' | 'status'>;

/** Whether staging the plan would store anything. */
export function hasEffect(plan: Plan): boolean {
  return plan.records.length > 0 || plan.work.length > 0;
}

/** Stores a plan's records and, if it has work, its run: all of it, or nothing when the store has moved on. */
export async function stage(engine: Engine, plan: Plan, run: NewRun): Promise<void> {
  await engine.write(run.id, async (tx) => {
    await stageIn(tx, plan, run.id);
    if (plan.work.length > 0) await tx.runs.add({ ...run, command: plan.command });
  });
}

/** As `stage`, within a transaction that stores the run itself. */
export async function stageIn(tx: View, plan: Plan, run: string): Promise<void> {
  const now = await tx.records.summaries(plan.basis.map(([address]) => address));
  refuseIfAny(
    plan.basis
      .filter(([address, revision]) => (now.get(address)?.revision ?? '') !== revision)
      .map(([address]) => address),
  );

  await tx.records.remove(plan.report.moves.map(({ from }) => from));
  await tx.records.put(
    plan.records.map((record) =>
      record.doomed?.run === '' ? { ...record, doomed: { ...record.doomed, run } } : record,
    ),
  );
  for (const { from, to } of plan.report.moves) {
    await tx.events.move(from, to);
    await tx.events.add([{ address: to, run: null, kind: 'note', level: 'info', message: `Moved from ${from}.` }]);
  }
  await checkEdges(tx, plan);
  await checkReach(tx, plan);

  if (plan.work.length === 0) return;
  await tx.work.add(run, [...plan.work, ...plan.excluded.map((address) => ({ address, planned: 'exclude' as const }))]);
}

/** Two plans that are each sound, and share no record, can still make a cycle or a dangling edge together. */
async function checkEdges(tx: View, plan: Plan): Promise<void> {
  const leaving = [
    ...plan.records.filter(({ doomed }) => doomed).map(({ address }) => address),
    ...plan.report.moves.map(({ from }) => from),
  ];
  const added = (await tx.edges.from(plan.redeclared)).filter((edge) => edge.declared);
  const edges = [...added, ...(await tx.edges.to(leaving)).filter((edge) => edge.declared)];
  const ends = await tx.records.summaries([...new Set(edges.flatMap(({ source, target }) => [source, target]))]);
  const replacing = new Set(plan.records.filter(({ doomed }) => doomed?.ownerReplaced).map(({ address }) => address));
  const dangling = edges.filter(({ source, target }) => {
    const state = ends.get(target)?.state;
    if (ends.get(source)?.state === 'deleting' || replacing.has(target)) return false;
    return state === undefined ? target !== settingsAddress(source, DEFAULT_SETTINGS) : state === 'deleting';
  });
  refuseIfAny(dangling.flatMap(({ source, target }) => [source, target]));

  if (added.length === 0) return;
  const needs = group(
    (await tx.edges.all()).filter((edge) => edge.declared).map(({ source, target }) => [source, target] as const),
  );
  refuseIfAny(sortByNeeds(plan.redeclared, needs).cycles.flat());
}

/** A change would spread to a resource that has come to use it since, and the plan has not shown that. */
async function checkReach(tx: View, { reach }: Plan): Promise<void> {
  const known = new Set(reach);
  const users = (await tx.edges.to(reach)).filter(({ declared }) => declared).map(({ source }) => source);
  refuseIfAny(users.filter((user) => !known.has(user)));
}

function refuseIfAny(changed: Address[]): void {
  if (changed.length === 0) return;
  throw new InputError({
    code: 'stale-plan',
    message: `The plan is stale: ${listSome([...new Set(changed)])} changed after it was made.`,
    hint: 'Plan again. Nothing was changed.',
  });
}

const MOST_PLANS = 8;

/** Repeats `planAndStage` when another run gets in between its two steps. For plans that nobody has to approve. */
export async function withFreshPlans<Result>(planAndStage: () => Promise<Result>): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await planAndStage();
    } catch (error) {
      const stale = error instanceof InputError && error.diagnostics[0]?.code === 'stale-plan';
      if (!stale || tries === MOST_PLANS) throw error;
      await sleep(Math.random() * 100 * 2 ** Math.min(tries, 5));
    }
  }
}
