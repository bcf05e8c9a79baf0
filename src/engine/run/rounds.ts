import type { Address } from '../../model/address.js';
import type { Edge } from '../../model/edge.js';
import { group, reachable, reachableAsync } from '../../model/graph.js';
import type { Goal } from '../../model/record.js';
import { behindReady, schedule, type Slot } from '../../model/schedule.js';
import type { Task } from '../../model/task.js';
import type { Summary } from '../../store/records.js';
import type { View } from '../../store/store.js';
import type { Engine } from '../engine.js';
import { isInFlight } from './advance.js';
import { blockedBy, halt } from './move.js';
import { withholdRenamed } from './renames.js';

export interface Page {
  slots: { task: Task; position: number; after: number[]; size: number }[];
  /** Where the next page starts. Without it, the next page begins a new round. */
  next: number | undefined;
  /** On a round's first page: how many of the run's resources have work left. */
  remaining?: number;
  /** How many workflows to keep open at once. */
  window: number;
}

/** Keeps a run's history to a few thousand events. */
const PAGE_SIZE = 500;
/** Resources that keep waking each other would otherwise keep their run alive for ever. */
const MOST_ROUNDS = 50;

/**
 * The run's next workflows; none when it has nothing left to do. A round holds everything that can start now: applies
 * while there are any, then deletes. What those wake, or must wait for, goes into later rounds.
 */
export async function nextPage(engine: Engine, run: string, from: number | undefined): Promise<Page> {
  const { store } = engine;
  const stored = await store.runs.get(run);
  const window = Math.min(Math.max(stored?.concurrency ?? 0, 20), PAGE_SIZE);
  if (stored === undefined || stored.endedAt !== null) return { slots: [], next: undefined, window };

  const start = stored.status === 'running' ? from : undefined;
  const remaining =
    start === undefined
      ? await engine.write(run, (tx) => planRound(engine, tx, run, stored.status === 'running'))
      : undefined;
  const rows = await store.work.page(run, start ?? 0, PAGE_SIZE + 1);
  const first = start ?? 0;
  const slots = rows.slice(0, PAGE_SIZE).map(({ address, goal, position, after, size }) => ({
    task: { run, address, goal },
    position,
    after: after.filter((other) => other >= first),
    size,
  }));
  return { slots, next: rows[PAGE_SIZE]?.position, remaining, window };
}

async function planRound(engine: Engine, tx: View, run: string, running: boolean): Promise<number> {
  for (;;) {
    const items = await tx.work.unfinished(run);
    const restless = items
      .filter(({ rounds, summary }) => rounds >= MOST_ROUNDS && !summary?.halted)
      .map(({ address }) => address);
    for (const record of await tx.records.getMany(restless)) {
      await halt(tx, run, record, {
        code: 'does-not-settle',
        message: `It was started ${MOST_ROUNDS} times in one run and is still changing.`,
        hint: 'Look for outputs that differ in every call.',
      });
    }
    let open = items.flatMap(({ summary, rounds }) =>
      summary && (rounds < MOST_ROUNDS || summary.halted) ? summary : [],
    );
    if (!running) {
      const inFlight = (
        await tx.records.getMany(open.filter(({ state }) => state !== 'pending').map(({ address }) => address))
      ).filter((one) => isInFlight(one, run));
      const addresses = new Set(inFlight.map(({ address }) => address));
      open = open.filter(({ address }) => addresses.has(address));
    }
    const goal: Goal = open.some(({ due }) => due.apply) ? 'apply' : 'delete';
    if (goal === 'delete' && (await withholdRenamed(engine, tx, run, open))) continue;
    const slots =
      goal === 'apply'
        ? await applyRound(tx, run, open)
        : await deleteRound(
            tx,
            open.filter(({ due }) => due.delete),
          );
    // An apply round is empty when all that was due turned out to be blocked.
    if (goal === 'apply' && slots.length === 0) continue;
    await tx.work.setRound(run, goal, slots);
    return open.filter(({ halted }) => !halted).length;
  }
}

async function applyRound(tx: View, run: string, open: Summary[]): Promise<Slot[]> {
  const due = new Map(open.filter((one) => one.due.apply).map((one) => [one.address, one]));
  const failed = open.filter(({ halted, state }) => halted && state !== 'ready').map(({ address }) => address);
  const edges: Edge[] = [];
  const sources = [...due.keys(), ...failed];
  const downstream = await reachableAsync(sources.length > 1 ? sources : [], async (level) => {
    const found = (await tx.edges.to(level)).filter((edge) => edge.declared);
    for (const edge of found) edges.push(edge);
    return found.map((edge) => edge.source);
  });
  const usersOf = group(edges.map((edge) => [edge.target, edge.source] as const));
  const needs = group(edges.map((edge) => [edge.source, edge.target] as const));
  const others = await tx.records.summaries([...downstream].filter((address) => !due.has(address)));
  const isReady = (address: Address): boolean => others.get(address)?.state === 'ready';

  // Those that depend on a failure directly find that out by themselves.
  const doomedToWait = [...behindReady(failed, usersOf, isReady)].filter((address) => due.has(address));
  for (const record of await tx.records.getMany(doomedToWait)) {
    const above = reachable([record.address], needs);
    await halt(tx, run, record, blockedBy(failed.filter((address) => above.has(address))));
    due.delete(record.address);
  }
  const later = behindReady([...due.keys()], usersOf, isReady);
  // An owner starts its own subresources, and may change them first.
  const now = [...due.values()].filter(({ address }) => !later.has(address));
  const starting = new Set(now.map(({ address }) => address));
  return schedule(
    now.filter(({ owner }) => !starting.has(owner ?? '')).map(({ address }) => address),
    needs,
    true,
  );
}

async function deleteRound(tx: View, due: Summary[]): Promise<Slot[]> {
  const byAddress = new Map(due.map((one) => [one.address, one]));
  // An owner that is deleted starts the deletes of its subresources, so it takes their place in the order.
  const rootOf = (address: Address): Address => {
    const owner = byAddress.get(byAddress.get(address)?.owner ?? '');
    return owner?.state === 'deleting' ? rootOf(owner.address) : address;
  };
  const edges = (await tx.edges.to([...byAddress.keys()])).filter((edge) => edge.applied || edge.retired);
  const users = group(
    edges
      .map((edge) => [rootOf(edge.target), rootOf(edge.source)] as const)
      .filter(([target, source]) => target !== source),
  );
  return schedule(
    [...byAddress.keys()].filter((address) => rootOf(address) === address),
    users,
    false,
  );
}
