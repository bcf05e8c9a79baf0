import { formatDuration } from '../../model/duration.js';
import { withoutObject, type Applied, type Attempts, type Failure, type ResourceRecord } from '../../model/record.js';
import { equal } from '../../model/value.js';
import type { View } from '../../store/store.js';
import { retryDelay } from '../call/failure.js';
import type { Result } from '../call/lifecycle.js';
import { policyOf } from '../types.js';
import { halt, type ApplyCall, type Turn } from './move.js';
import { outcomeUnknown } from './next-removal.js';
import { stillAwaited } from './owners.js';
import { putAndPropagate, settled } from './settle.js';

// In each function `record` is what the store holds now, and `turn.record` what it held when the call was chosen.

const DONE = { create: 'Created.', update: 'Updated.', read: 'Read.', replace: 'Created its replacement.' };

export async function commitApply(
  tx: View,
  turn: Turn,
  record: ResourceRecord,
  planned: ApplyCall,
  made: Result & Pick<Applied, 'awaited' | 'stubborn'>,
): Promise<'committed' | 'settled'> {
  const { address, applied: before, operation } = record;
  const creates = planned.verb === 'create';
  const inputs = operation?.verb === 'create' ? operation.inputs : planned.inputs;
  const applied: Applied = {
    ...inputs,
    ...made,
    secrets: [...new Set([...inputs.secrets, ...made.secrets])],
    awaited: await stillAwaited(tx, made.awaited),
    instance: (creates ? undefined : before?.instance) ?? record.attempts?.key ?? address,
    createdAt: (creates ? undefined : before?.createdAt) ?? Date.now(),
    stubborn: made.stubborn ?? (!creates && equal(before?.config, inputs.config) ? before?.stubborn : undefined),
  };
  const replaced = creates && before !== undefined && !record.drift?.missing ? [before] : [];
  const next: ResourceRecord = {
    ...record,
    applied,
    retired: [...record.retired, ...replaced],
    operation: undefined,
    attempts: undefined,
    drift: undefined,
    finding: undefined,
    mustReplace: planned.verb === 'update' ? record.mustReplace : undefined,
  };

  // Most resources are ready at this point, and saying so here saves them a second look and a second transaction.
  const isCurrent =
    planned.current && record.generation === turn.record.generation && equal(inputs, planned.inputs) && !record.doomed;
  const ready =
    isCurrent &&
    Object.keys(applied.awaited).length === 0 &&
    (await tx.records.summariesOwnedBy([address])).length === 0;
  await putAndPropagate(tx, turn.task.run, before, ready ? settled(next) : next);
  const action = replaced.length > 0 ? 'replace' : planned.verb;
  await tx.work.markDone(turn.task.run, address, action);
  await tx.events.add([{ address, run: turn.task.run, kind: 'done', level: 'info', action, message: DONE[action] }]);
  return ready && turn.task.goal === 'apply' ? 'settled' : 'committed';
}

export async function commitDelete(
  tx: View,
  { task }: Turn,
  record: ResourceRecord,
  object: Applied,
): Promise<'committed'> {
  const { address } = record;
  const current = record.applied?.instance === object.instance;
  await tx.records.put([withoutObject(record, object)]);
  if (current) await tx.work.markDone(task.run, address, 'delete');
  const message = current ? 'Deleted.' : `Deleted the ${object.partial ? 'half-created' : 'old'} object.`;
  await tx.events.add([{ address, run: task.run, kind: 'done', level: 'info', action: 'delete', message }]);
  return 'committed';
}

/** A failed attempt. Without `retryInMs` it was the last. */
export interface Setback {
  failure: Failure;
  retryInMs: number | undefined;
}

interface How {
  thrown: unknown;
  failure: Failure;
  /** The attempt is this one, and it is over, unless it has `timedOut` and its code runs on. */
  ended?: boolean;
  timedOut?: boolean;
  /** The provider says that it cannot tell whether the change happened. */
  lost?: boolean;
  /** The provider refused a field of the inputs, so it refused that in any attempt that was cut off, too. */
  rejected?: boolean;
}

export async function recordFailure(tx: View, turn: Turn, record: ResourceRecord, how: How): Promise<Setback> {
  const { task, type } = turn;
  const { address, declaration } = record;
  const before = record.attempts as Attempts;
  const failures = before.failures + 1;
  let { running } = before;
  let { operation } = record;
  if (how.ended) running = how.timedOut && running ? { ...running, timedOut: true } : undefined;
  const uncertain = how.timedOut || how.lost ? true : undefined;
  if (operation?.key === before.key && (uncertain || how.rejected)) operation = { ...operation, uncertain };

  let { failure } = how;
  let retryInMs =
    failures < policyOf(type, declaration.lifecycle).attempts ? retryDelay(how.thrown, failures) : undefined;
  if (operation?.verb === 'create' && operation.uncertain) {
    const unknown = outcomeUnknown(record);
    const way = `The create may have happened, so it is made again before any edit or delete. "holdfast forget ${address}" gives up on it.`;
    if (type.definition.idempotentCreate === false)
      [failure, retryInMs] = [{ ...unknown, message: `${failure.message} ${unknown.message}` }, undefined];
    else failure = { ...failure, hint: [failure.hint, way].filter(Boolean).join(' ') };
  }

  const next = { ...record, operation, attempts: { ...before, failures, running, lastError: failure } };
  if (retryInMs === undefined && !equal([declaration, record.doomed], [turn.record.declaration, turn.record.doomed])) {
    // What failed has been superseded, so the new declaration gets attempts of its own.
    await tx.records.put([{ ...next, attempts: { ...next.attempts, failures: 0, lastError: undefined } }]);
    return { failure, retryInMs: 1 };
  }
  if (retryInMs === undefined) {
    await halt(tx, task.run, next, failure);
  } else {
    const message = `Attempt ${before.count} failed, next in ${formatDuration(retryInMs)}: ${failure.message}`;
    await tx.records.put([next]);
    await tx.events.add([
      {
        address,
        run: task.run,
        kind: 'retry',
        level: 'warn',
        action: before.verb,
        attempt: before.count,
        message,
        error: failure,
      },
    ]);
  }
  return { failure, retryInMs };
}
