import { DEFAULT_SETTINGS, settingsAddress } from '../../model/address.js';
import { changedFields } from '../../model/decide.js';
import { diff } from '../../model/diff.js';
import { HoldfastError } from '../../model/errors.js';
import { dependenciesOf, refreshed, type Applied, type Inputs } from '../../model/record.js';
import type { Summary } from '../../store/records.js';
import { assess, digestOf, problemsError, type Assessment } from '../assess.js';
import { locationOf } from '../call/clients.js';
import { withNewSecrets } from '../inputs.js';
import { put, waitOrBlock, type Awaited, type Move, type Turn } from './move.js';
import { abandonCreate, deleteObject, finishCreate } from './next-removal.js';
import { beginTeardown, requireUnprotected } from './teardown.js';
import { putAndPropagate, settled } from './settle.js';
import { valuesFor } from './values.js';

/** The next move towards a ready resource. */
export async function nextApply(turn: Turn): Promise<Move> {
  const { engine, record, type } = turn;
  const halfCreated = record.retired.find((object) => object.partial);
  const first =
    finishCreate(turn) ?? (halfCreated && (await deleteObject(turn, halfCreated))) ?? (await awaitDependencies(turn));
  if (first) return first;

  const owned = await engine.store.records.summariesOwnedBy([record.address]);
  const known = await valuesFor(engine, record);
  const inUse =
    type.role === 'settings' &&
    (await engine.store.edges.to([record.address])).some((edge) => edge.applied || edge.retired);
  const assessment = await assess(engine, type, record, {
    lookup: (address) => known.get(address),
    ownsAny: owned.length > 0,
    inUse,
  });
  if (assessment.problems.length > 0) throw problemsError(assessment.problems);

  const { action, inputs } = assessment;
  const creates = action === 'create' || (action === 'replace' && assessment.order === 'create-first');
  if (record.operation?.verb === 'create' && !(creates && canGoOn(turn, record.operation.inputs, inputs)))
    return put(abandonCreate(record, type));
  if (action === 'keep') return awaitSubresources(turn, owned) ?? keep(turn, assessment, owned);
  if (action === 'replace') await requireUnprotected(engine, record);
  if (action === 'replace' && !creates) return beginTeardown(turn, assessment);

  const awaited = Object.entries(creates ? {} : (record.applied?.awaited ?? {})).flatMap(([address]) => {
    const outputs = known.get(address)?.outputs;
    return outputs ? [[address, digestOf(outputs)] as const] : [];
  });
  const unfinished =
    record.operation?.verb === 'update'
      ? diff(record.operation.inputs.config, inputs.config, type.config).map(({ path }) => String(path[0]))
      : [];
  const changed = [...new Set([...changedFields(assessment), ...unfinished])];
  const verb = type.role === 'data' ? 'read' : creates ? 'create' : 'update';
  const location =
    (creates ? undefined : record.applied?.location) ?? (await locationOf(engine, type, inputs.settings));
  return {
    kind: 'call',
    call: {
      verb,
      inputs: location ? { ...inputs, location } : inputs,
      changed,
      current: true,
      awaited: Object.fromEntries(awaited),
    },
  };
}

async function awaitDependencies(turn: Turn): Promise<Move | undefined> {
  const { engine, record, basis } = turn;
  const addresses = dependenciesOf(record.address, record.declaration);
  const found = await engine.store.records.summaries(addresses);
  for (const address of addresses) basis.set(address, found.get(address)?.revision ?? '');
  const missing = addresses.find(
    (address) => !found.has(address) && address !== settingsAddress(record.address, DEFAULT_SETTINGS),
  );
  if (missing !== undefined) {
    throw new HoldfastError('unknown-resource', `It depends on ${missing}, which does not exist.`, {
      hint: 'Declare or import that resource, or drop the reference.',
    });
  }
  const open = [...found.values()].filter(({ state }) => state !== 'ready');
  const awaited = open.filter(({ due }) => due.apply).map(({ address }): Awaited => ({ address, goal: 'apply' }));
  return waitOrBlock(
    turn,
    awaited,
    open.map(({ address }) => address),
  );
}

/** An owner is ready only once its subresources are. */
function awaitSubresources(turn: Turn, owned: Summary[]): Move | undefined {
  const open = owned.filter(({ state }) => state !== 'ready');
  const awaited = open
    .filter(({ halted }) => !halted)
    .map(({ address, due }): Awaited => ({ address, goal: due.apply ? 'apply' : 'delete' }));
  return waitOrBlock(
    turn,
    awaited,
    open.map(({ address }) => address),
  );
}

/** Whether a create that failed can be taken up again for these inputs. */
function canGoOn({ record, type }: Turn, begun: Inputs, wanted: Inputs): boolean {
  if (record.operation?.verb !== 'create' || record.operation.checkpoint === undefined) return true;
  if (type.definition.resumeCreate === false) return false;
  const others = wanted.links.some(
    ({ address }) => begun.snapshots[address]?.instance !== wanted.snapshots[address]?.instance,
  );
  const differences = diff(begun.config, wanted.config, type.config);
  return (
    begun.using === wanted.using &&
    !differences.some((one) => one.replaces || one.immutable) &&
    !(others && wanted.links.some(({ path }) => type.config.at(path[0] ?? '').requiresReplace))
  );
}

function keep({ task, record, type, basis }: Turn, { inputs }: Assessment, owned: Summary[]): Move {
  for (const { address, revision } of owned) basis.set(address, revision);
  const before = record.applied as Applied;
  const outputs = record.drift?.missing ? before.outputs : (record.drift?.outputs ?? before.outputs);
  const applied = withNewSecrets(type, { ...refreshed(before, inputs), outputs }, inputs);
  return {
    kind: 'write',
    finishing: true,
    async write(tx) {
      await putAndPropagate(tx, task.run, before, settled({ ...record, applied }));
      if (outputs !== before.outputs) await tx.work.markDone(task.run, record.address, 'update');
    },
  };
}
