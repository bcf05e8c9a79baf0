import type { Address } from '../../model/address.js';
import { WHOLE } from '../../model/edge.js';
import { isSettled, unsettled, type Applied, type ResourceRecord } from '../../model/record.js';
import { equal } from '../../model/value.js';
import type { View } from '../../store/store.js';

/** The record, ready. */
export function settled(record: ResourceRecord): ResourceRecord {
  return {
    ...record,
    settled: record.generation,
    error: undefined,
    attempts: undefined,
    drift: undefined,
    finding: undefined,
    sameObjects: undefined,
  };
}

/**
 * Stores a record whose object may have changed and, in the same transaction, wakes those that must follow: what reads
 * an output that changed, and what was only waiting for it. A crash therefore cannot lose a change on its way.
 */
export async function putAndPropagate(
  tx: View,
  run: string,
  before: Applied | undefined,
  record: ResourceRecord,
): Promise<void> {
  await tx.records.put([record]);
  const changed = changedOutputs(before, record.applied);
  const edges = await tx.edges.to([record.address]);
  const reading = new Set(
    edges.filter((edge) => edge.reads.some((output) => changed.has(output))).map((edge) => edge.source),
  );
  const others = [...edges.map((edge) => edge.source), ...(record.owner === undefined ? [] : [record.owner])];

  const woken: Address[] = [];
  for (const { address, state, halted } of (await tx.records.summaries(others)).values()) {
    const unblocked = state === 'pending' && halted && isSettled(record);
    // One that has yet to look at its inputs, or an owner that is still at work, will see the change by itself.
    const willLook = !halted && (state === 'pending' || (state === 'processing' && address === record.owner));
    if (unblocked || (reading.has(address) && !willLook)) woken.push(address);
  }
  const records = await tx.records.getMany(woken);
  await tx.records.put(records.map((one) => (one.doomed ? { ...one, generation: one.generation + 1 } : wake(one))));
  await tx.work.add(
    run,
    records.filter((one) => !one.doomed).map(({ address }) => ({ address, planned: null })),
  );
}

/** A replacement that had stopped is decided afresh. */
function wake(record: ResourceRecord): ResourceRecord {
  return unsettled(record.error ? { ...record, teardown: undefined } : record);
}

function changedOutputs(before: Applied | undefined, after: Applied | undefined): Set<string> {
  const keys = Object.keys({ ...before?.outputs, ...after?.outputs });
  const changed = keys.filter((key) => !equal(before?.outputs[key], after?.outputs[key]));
  const whole = changed.length > 0 || before?.instance !== after?.instance || !equal(before?.config, after?.config);
  return new Set(whole ? [...changed, WHOLE] : changed);
}
