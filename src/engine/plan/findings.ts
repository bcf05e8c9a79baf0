import { diff } from '../../model/diff.js';
import type { Drift, Finding, ResourceRecord } from '../../model/record.js';
import { equal } from '../../model/value.js';
import type { Engine } from '../engine.js';
import type { Type } from '../types.js';
import type { Plan } from './draft.js';

/** Only the outermost names are given, since the keys within a secret are secret too. */
export function findingOf(type: Type, { applied, finding }: ResourceRecord, drift?: Drift): Finding | undefined {
  if (drift === undefined || applied === undefined) return undefined;
  const since = finding?.since ?? Date.now();
  if (drift.missing) return { since, missing: true, fields: [] };
  const fields = [
    ...diff(applied.config, drift.config, type.config).map(({ path }) => String(path[0])),
    ...diff(applied.outputs, drift.outputs, type.outputs).map(({ path }) => `outputs.${String(path[0])}`),
  ];
  return { since, missing: false, fields: [...new Set(fields)] };
}

/** Stores what a plan's reads found, and nothing else of it. No revision changes, so no other plan goes stale. */
export async function recordFindings(engine: Engine, { records, basis }: Plan): Promise<void> {
  if (records.length === 0) return;
  const revisions = new Map(basis);
  const findings = new Map(records.map(({ address, finding }) => [address, finding]));
  await engine.write('', async (tx) => {
    const stored = await tx.records.getMany([...findings.keys()]);
    // A run may have repaired it since it was read.
    const current = stored.filter(({ address, revision }) => revision === revisions.get(address));
    const changed = current.filter(({ address, finding }) => !equal(finding, findings.get(address)));
    await tx.records.put(
      changed.map((record) => ({ ...record, finding: findings.get(record.address) })),
      { keepRevisions: true },
    );
  });
}
