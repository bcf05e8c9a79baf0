import type { Address } from '../../model/address.js';
import type { Edge } from '../../model/edge.js';
import { reachableAsync } from '../../model/graph.js';
import { dependenciesOf, isDue, isSettled, type ResourceRecord } from '../../model/record.js';
import type { View } from '../../store/store.js';
import { waitOrBlock, type Awaited, type Move, type Turn } from './move.js';

/** Why an object goes: for good, to make way for its replacement, or because it has been replaced. */
export type Occasion = 'delete' | 'replace' | 'retire';

function occasionOf({ retired, doomed, teardown }: ResourceRecord): Occasion {
  if (retired.length > 0 || !(doomed ?? teardown)) return 'retire';
  return doomed && !doomed.ownerReplaced ? 'delete' : 'replace';
}

/** What an object that is to go needs of one user: nothing, that it finishes some work, or what it will not do. */
function demand(occasion: Occasion, edge: Edge, user: ResourceRecord): Awaited['goal'] | 'blocks' | undefined {
  const finish = (goal: Awaited['goal']): Awaited['goal'] | 'blocks' => (isDue(user, goal) ? goal : 'blocks');
  if (user.doomed ?? user.teardown) {
    if (edge.applied || edge.retired) return finish('delete');
    return occasion === 'delete' && !user.doomed && edge.declared ? 'blocks' : undefined;
  }
  if (occasion === 'delete' && edge.declared) return 'blocks';
  if (occasion === 'replace') {
    if (!edge.declared && (edge.applied || edge.retired) && !isSettled(user)) return finish('apply');
    return edge.retired && isDue(user, 'delete') ? 'delete' : undefined;
  }
  if (!isSettled(user)) return edge.applied || edge.retired ? finish('apply') : undefined;
  if (edge.retired) return finish('delete');
  return occasion === 'delete' && edge.applied ? 'blocks' : undefined;
}

async function demands(store: View, record: ResourceRecord): Promise<{ awaited: Awaited[]; blockers: Address[] }> {
  const edges = new Map(
    (await store.edges.to([record.address]))
      .filter(({ source }) => source !== record.owner)
      .map((edge) => [edge.source, edge]),
  );
  const [awaited, blockers]: [Awaited[], Address[]] = [[], []];
  for (const user of await store.records.getMany([...edges.keys()])) {
    const goal = demand(occasionOf(record), edges.get(user.address) as Edge, user);
    if (goal === 'blocks') blockers.push(user.address);
    else if (goal !== undefined) awaited.push({ address: user.address, goal });
  }
  return { awaited, blockers };
}

/** Whether the record's users let its object go, as seen inside the transaction that records the intent to delete it. */
export async function hasBlockers(tx: View, record: ResourceRecord): Promise<boolean> {
  return (await demands(tx, record)).blockers.length > 0;
}

/** Waits for the users of an object to go, or to let go of it. */
export async function awaitUsers(turn: Turn): Promise<Move | undefined> {
  const { engine, record } = turn;
  const { awaited, blockers } = await demands(engine.store, record);
  // A user may in turn be waiting for this resource, as when it moves on to the replacement. Someone has to go first.
  // A replacement gives way before a final delete does, since only the latter must leave no user behind.
  const yields = occasionOf(record) !== 'delete';
  const waitsForUs = async (starts: Awaited[]): Promise<boolean> =>
    (
      await reachableAsync(
        starts.map(({ address }) => address),
        (level) => waitedForBy(engine.store, level, record.address, yields),
      )
    ).has(record.address);
  if (awaited.length === 0 || !(await waitsForUs(awaited))) return waitOrBlock(turn, awaited, blockers);
  const free: Awaited[] = [];
  for (const user of awaited) if (!(await waitsForUs([user]))) free.push(user);
  return waitOrBlock(turn, free, blockers);
}

/** Those whom the workflows of `addresses` may be waiting for. Without `all`, waits that would give way are left out. */
async function waitedForBy(store: View, addresses: Address[], self: Address, all: boolean): Promise<Address[]> {
  const found: Address[][] = [];
  for (const record of await store.records.getMany(addresses.filter((address) => address !== self))) {
    const applying = isDue(record, 'apply') && !record.teardown;
    if (!applying && !isDue(record, 'delete')) continue;
    const owned = await store.records.summariesOwnedBy([record.address]);
    const needed = applying
      ? (await store.records.summaries(dependenciesOf(record.address, record.declaration))).values()
      : [];
    found.push(
      [...needed, ...owned].filter(({ state, halted }) => state !== 'ready' && !halted).map(({ address }) => address),
    );
    if (!applying && (all || occasionOf(record) === 'delete'))
      found.push((await demands(store, record)).awaited.map(({ address }) => address));
  }
  return found.flat();
}
