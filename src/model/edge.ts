import type { Address } from './address.js';
import { referencesIn } from './expression.js';
import { dependenciesOf, type ResourceRecord } from './record.js';

/** How `source` uses `target`. */
export interface Edge {
  source: Address;
  target: Address;
  /** Its declaration names the target. */
  declared: boolean;
  /** Its real object uses the target, or may, after a change that did not finish. */
  applied: boolean;
  /** An object that it has replaced, and that still exists, uses the target. */
  retired: boolean;
  /** The target's outputs that it reads. Empty for order alone. */
  reads: string[];
}

/** In `reads`: all of the target, config included. No output has this name. */
export const WHOLE = '';

export function edgesOf(record: ResourceRecord): Edge[] {
  const edges = new Map<Address, Edge>();
  const to = (target: Address): Edge => {
    const edge = edges.get(target) ?? {
      source: record.address,
      target,
      declared: false,
      applied: false,
      retired: false,
      reads: [],
    };
    edges.set(target, edge);
    return edge;
  };
  const read = (target: Address, output: string): void => {
    if (!to(target).reads.includes(output)) to(target).reads.push(output);
  };

  for (const target of dependenciesOf(record.address, record.declaration)) to(target).declared = true;
  for (const { reference } of referencesIn(record.declaration.config)) {
    read(
      reference.address,
      reference.kind === 'output' && reference.of === undefined ? String(reference.path[0]) : WHOLE,
    );
  }
  for (const target of record.applied?.dependsOn ?? []) to(target).applied = true;
  for (const target of Object.keys(record.applied?.awaited ?? {})) {
    to(target).applied = true;
    read(target, WHOLE);
  }
  if (record.operation && record.operation.verb !== 'delete') {
    for (const target of record.operation.inputs.dependsOn) to(target).applied = true;
  }
  for (const object of record.retired) for (const target of object.dependsOn) to(target).retired = true;
  return [...edges.values()];
}
