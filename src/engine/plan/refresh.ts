import type { Address } from '../../model/address.js';
import { equal } from '../../model/value.js';
import { isReadable } from '../observe.js';
import { observeAnywhere } from '../remote.js';
import type { Draft } from './draft.js';
import { findingOf } from './findings.js';

/** Reads the real objects, and notes on their records how they differ. */
export async function refresh(draft: Draft, addresses: Iterable<Address>): Promise<void> {
  const { engine, report } = draft;
  const queue = [...addresses].values();
  const readRest = async (): Promise<void> => {
    for (let next = queue.next(); !next.done; next = queue.next()) {
      const record = draft.get(next.value);
      const { address, applied } = record;
      const type = engine.catalog.find(address);
      // What a call is changing, or a create is about to replace, is not drift.
      const busy = record.operation?.verb === 'create' || (record.attempts?.running !== undefined && !record.error);
      if (!type || !applied || !isReadable(type) || record.doomed || busy) continue;
      const found = await observeAnywhere(engine, type, record, applied);
      if ('error' in found) {
        report.unreadable.push({ address, error: found.error });
        continue;
      }
      for (const message of found.warnings) report.warnings.push({ address, message });
      const { drift, privateState = applied.privateState } = found;
      const finding = findingOf(type, record, drift);
      if (!equal([drift, finding, privateState], [record.drift, record.finding, applied.privateState]))
        draft.put({ ...record, drift, finding, applied: { ...applied, privateState } });
    }
  };
  await Promise.all(Array.from({ length: engine.concurrency }, readRest));
  for (const list of [report.unreadable, report.warnings]) list.sort((a, b) => (a.address < b.address ? -1 : 1));
}
