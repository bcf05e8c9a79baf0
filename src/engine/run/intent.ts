import { createHash, randomUUID } from 'node:crypto';
import { isUncertain, type Applied, type Operation, type ResourceRecord } from '../../model/record.js';
import { equal } from '../../model/value.js';
import type { View } from '../../store/store.js';
import { isStopping } from './advance.js';
import { halt, holds, type ApplyCall, type DeleteCall, type Turn } from './move.js';
import { hasBlockers } from './users.js';

/** A call that takes its worker down every time must not do so for ever. */
const MOST_LOST = 25;

/** Notes that an attempt begins, and under which idempotency key. Returns nothing if it must not begin after all. */
export async function recordIntent(
  tx: View,
  turn: Turn,
  planned: ApplyCall | DeleteCall,
  token: string,
): Promise<ResourceRecord | undefined> {
  const { engine, task, record, basis } = turn;
  if (!(await holds(tx, basis)) || (await isStopping(tx, task, record))) return undefined;
  if (planned.verb === 'delete' && !planned.object.partial && (await hasBlockers(tx, record))) return undefined;

  const before =
    record.operation && isUncertain(record) ? { ...record.operation, uncertain: true as const } : record.operation;
  const { key, operation } = operationFor(record, before, planned);
  const earlier =
    record.attempts?.key === key ? record.attempts : { count: 0, failures: 0, lost: 0, running: undefined };
  const lost = earlier.lost + (earlier.running && !earlier.running.timedOut ? 1 : 0);
  if (lost > MOST_LOST) {
    await halt(tx, task.run, record, {
      code: 'worker-lost',
      message: `The worker was lost ${lost} times during this call.`,
      hint: "Look in the worker's output for a crash, then retry.",
    });
    return undefined;
  }

  const count = earlier.count + 1;
  const attempts = {
    ...earlier,
    key,
    verb: planned.verb,
    count,
    lost,
    running: { token, worker: engine.id, run: task.run },
  };
  const begun = {
    ...record,
    applied:
      operation === before || operation?.key === before?.key ? record.applied : withUnfinished(record.applied, before),
    operation,
    attempts,
  };
  await tx.records.put([begun]);
  await tx.events.add([
    {
      address: record.address,
      run: task.run,
      kind: 'start',
      level: 'info',
      action: planned.verb,
      attempt: count,
      message: `Attempt ${count} to ${planned.verb} began.`,
    },
  ]);
  return begun;
}

function operationFor(
  record: ResourceRecord,
  before: Operation | undefined,
  planned: ApplyCall | DeleteCall,
): { key: string; operation: Operation | undefined } {
  if (planned.verb === 'read') return { key: record.attempts?.key ?? randomUUID(), operation: undefined };
  if (planned.verb === 'delete' && planned.object.instance !== record.applied?.instance)
    return { key: retirementKey(planned.object), operation: before };

  let operation: Operation;
  if (planned.verb === 'delete') {
    operation = before?.verb === 'delete' ? before : { verb: 'delete', key: randomUUID() };
  } else if (before?.verb !== planned.verb) {
    operation = { verb: planned.verb, key: randomUUID(), inputs: planned.inputs };
  } else if (before.verb === 'create' && (before.uncertain || before.checkpoint)) {
    // The object was begun with the first inputs. They are what gets recorded, so that an update brings in the rest.
    operation = {
      ...before,
      inputs: { ...before.inputs, dependsOn: [...new Set([...before.inputs.dependsOn, ...planned.inputs.dependsOn])] },
    };
  } else {
    const same = equal([before.inputs.config, before.inputs.using], [planned.inputs.config, planned.inputs.using]);
    operation = { ...before, key: same ? before.key : randomUUID(), inputs: planned.inputs };
  }
  return { key: operation.key, operation };
}

/** Stays the same however many other calls come between the attempts at deleting a retired object. */
function retirementKey({ instance }: Applied): string {
  return createHash('sha256')
    .update(`retire ${instance}`)
    .digest('hex')
    .replace(/(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}

/** An update that did not finish may have attached the object to something, or learnt an id. */
function withUnfinished(applied: Applied | undefined, operation: Operation | undefined): Applied | undefined {
  if (applied === undefined || operation?.verb !== 'update') return applied;
  return {
    ...applied,
    outputs: { ...operation.checkpoint, ...applied.outputs },
    dependsOn: [...new Set([...applied.dependsOn, ...operation.inputs.dependsOn])],
  };
}
