import type { Address } from '../../model/address.js';
import type { Edge } from '../../model/edge.js';
import { HoldfastError } from '../../model/errors.js';
import { group } from '../../model/graph.js';
import { isEnding, resumed, unsettled, type ResourceRecord, type Snapshot } from '../../model/record.js';
import { assess, presumedReplacement, type Assessment } from '../assess.js';
import type { Engine } from '../engine.js';
import type { Move, Turn } from './move.js';
import { needs } from './needs.js';
import { ownersOf } from './owners.js';
import { valuesFor } from './values.js';

/** An owner's protection covers its subresources, since they hold its data. */
export async function requireUnprotected(engine: Engine, record: ResourceRecord): Promise<void> {
  const guard = record.declaration.lifecycle.protect
    ? record
    : (await ownersOf(engine, engine.store, record)).find(({ protect }) => protect);
  if (guard === undefined) return;
  const who = guard === record ? 'it' : `its owner ${guard.address}`;
  throw new HoldfastError('protected', `${record.address} would have to be replaced, and ${who} is protected.`, {
    hint: 'Lift lifecycle.protect in an apply of its own first.',
  });
}

/**
 * Begins a delete-first replacement. The subresources end with the old object, and the dependents that will themselves
 * be replaced are marked to go before it, so that none of them outlives what it was made in.
 */
export async function beginTeardown(
  { engine, task, record, type, basis }: Turn,
  assessment: Assessment,
): Promise<Move> {
  const marked = new Map<Address, ResourceRecord>();
  const presumed = new Map<Address, Snapshot>();
  const queue: Address[] = [];

  const tearDown = async (one: ResourceRecord, next: Pick<Assessment, 'inputs' | 'known'>): Promise<void> => {
    marked.set(one.address, { ...(one === record ? one : unsettled(one)), teardown: true });
    const retain = one.declaration.lifecycle.retain;
    for (const each of [one, ...(await engine.store.records.descendantsOf(one.address))]) {
      basis.set(each.address, each.revision);
      queue.push(each.address);
      if (each !== one)
        marked.set(each.address, { ...resumed(each), doomed: { run: task.run, retain, ownerReplaced: true } });
      const eachType = each === record ? type : await engine.catalog.require(each.address);
      if (each.applied)
        presumed.set(
          each.address,
          presumedReplacement(
            eachType,
            each.address,
            each.applied,
            each === one ? next : { inputs: each.applied, known: {} },
          ),
        );
    }
  };

  await tearDown(record, assessment);
  // A level at a time, so that one that uses many of them is looked at once.
  while (queue.length > 0) {
    const edges = (await engine.store.edges.to(queue.splice(0))).filter(
      (one) => one.applied && !marked.has(one.source),
    );
    const edgesFrom = group(edges.map((edge) => [edge.source, edge] as const));
    for (const user of await engine.load([...new Set(edges.map((edge) => edge.source))])) {
      const next = isEnding(user) || marked.has(user.address) ? undefined : await replacementOf(engine, user, presumed);
      if (next === undefined || !(await holdsOn(engine, edgesFrom(user.address)))) continue;
      await requireUnprotected(engine, user);
      await tearDown(user, next);
    }
  }

  return {
    kind: 'write',
    async write(tx) {
      await tx.records.put([...marked.values()]);
      await tx.work.add(
        task.run,
        [...marked.keys()].map((address) => ({ address, planned: null })),
      );
    },
  };
}

/** One that no longer needs what it uses is waited for instead, and is replaced in its own order. */
async function holdsOn({ store }: Engine, edges: Edge[]): Promise<boolean> {
  if (edges.some(({ declared }) => declared)) return true;
  for (const { source, target } of edges) if (await needs(store, [source], target)) return true;
  return false;
}

async function replacementOf(
  engine: Engine,
  user: ResourceRecord,
  presumed: Map<Address, Snapshot>,
): Promise<Assessment | undefined> {
  const known = await valuesFor(engine, user);
  const lookup = (address: Address): Snapshot | undefined => presumed.get(address) ?? known.get(address);
  const assessment = await assess(engine, await engine.catalog.require(user.address), user, {
    lookup,
    ownsAny: false,
    inUse: false,
  });
  // One whose new config is not valid could not be created again, so it is not deleted either.
  return assessment.action === 'replace' && assessment.problems.length === 0 ? assessment : undefined;
}
