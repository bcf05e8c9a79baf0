import type { Plan } from '../engine/plan/draft.js';
import type { Address } from '../model/address.js';
import type { Declaration } from '../model/declaration.js';
import { formatDuration } from '../model/duration.js';
import { formatPath } from '../model/path.js';
import type { FieldChange } from '../model/report.js';
import { equal, type Json } from '../model/value.js';
import type { View } from '../store/store.js';

export type RecordEdits = ReadonlyMap<Address, FieldChange[]>;

/** What a plan changes in the tags, order and lifecycle of stored resources. Its report is about their objects. */
export async function recordEdits(store: View, { records, redeclared }: Plan): Promise<RecordEdits> {
  const planned = new Map(records.map(({ address, declaration }) => [address, declaration]));
  const edits = new Map<Address, FieldChange[]>();
  for (const { address, declaration } of await store.records.getMany(redeclared)) {
    const [before, after] = [asWritten(declaration), asWritten(planned.get(address) ?? declaration)];
    const fields = Object.keys(before)
      .filter((path) => !equal(before[path], after[path]))
      .map((path) => ({ path, before: before[path], after: after[path] }));
    if (fields.length > 0) edits.set(address, fields);
  }
  return edits;
}

function asWritten({ tags, dependsOn, lifecycle }: Declaration): Record<string, Json | undefined> {
  const list = (items: string[] = []): string[] | undefined => (items.length > 0 ? items.toSorted() : undefined);
  return {
    tags: list(tags),
    depends_on: list(dependsOn),
    'lifecycle.protect': lifecycle.protect,
    'lifecycle.retain': lifecycle.retain,
    'lifecycle.replace': lifecycle.replace,
    'lifecycle.ignore': list(lifecycle.ignore?.map((path) => formatPath(path))),
    'lifecycle.adopt': lifecycle.adopt,
    'lifecycle.timeout': lifecycle.timeoutMs === undefined ? undefined : formatDuration(lifecycle.timeoutMs),
    'lifecycle.attempts': lifecycle.attempts,
  };
}
