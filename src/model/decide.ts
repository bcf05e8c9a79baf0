import type { Address } from './address.js';
import { diff, rulesAt, type Difference, type FieldRules } from './diff.js';
import { formatPath, overlaps, type Path } from './path.js';
import { isUncertain, type Applied, type Inputs, type ResourceRecord, type Snapshot } from './record.js';
import { equal, getAt, hasUnknown, setAt, type JsonObject } from './value.js';

/** Why a resource changes, other than through a field's value. */
export interface Reason {
  text: string;
  replaces: boolean;
  /** It rests on something that is not known yet. */
  unknown: boolean;
}

export interface FieldDifference extends Difference {
  /** The real object was changed behind our back: `before` is what a read found. */
  drift?: true;
}

export interface Decision {
  action: 'create' | 'update' | 'replace' | 'keep';
  /** False when values that are not known yet could make the action a lesser one. */
  certain: boolean;
  /** What to call the provider with. */
  inputs: Inputs;
  differences: FieldDifference[];
  reasons: Reason[];
}

/**
 * What it takes to get from the record's object to `wanted`. While planning, `wanted` may hold unknown values.
 * `changedSubresources` are those that the object waited for and that now have other outputs, or may.
 */
export function decide(
  record: ResourceRecord,
  wanted: Inputs,
  rules: FieldRules,
  changedSubresources: { address: Address; unknown: boolean }[] = [],
): Decision {
  const { applied, drift } = record;
  if (applied === undefined || drift?.missing) {
    const reasons = applied ? [reason('it no longer exists')] : [];
    return { action: 'create', certain: true, inputs: wanted, differences: diff({}, wanted.config, rules), reasons };
  }

  const ignored = record.declaration.lifecycle.ignore ?? [];
  const inputs = keepIgnored(wanted, applied, ignored);
  const isLink = (path: Path): boolean =>
    inputs.links.some((link) => equal(link.path, path)) && applied.links.some((link) => equal(link.path, path));
  const edits = diff(applied.config, inputs.config, rules).map((edit) =>
    // Whether a dependency is another object is told by its instance, not its address.
    isLink(edit.path) ? { ...edit, replaces: false } : edit,
  );
  const differences = drift ? withDrift(edits, diff(drift.config, inputs.config, rules)) : edits;
  const reasons = [
    ...recordReasons(record, applied, inputs),
    ...dependencyReasons(applied, inputs, rules, ignored),
    ...(drift?.outdated !== undefined && differences.length === 0 ? [reason(drift.outdated)] : []),
    ...changedSubresources.map(({ address, unknown }) =>
      reason(`its subresource ${address} ${unknown ? 'may change' : 'has changed'}`, { unknown }),
    ),
  ];

  const causes = [...differences, ...reasons];
  const replacing = causes.filter((cause) => cause.replaces);
  const isCertain = (some: { unknown: boolean }[]): boolean => some.some((cause) => !cause.unknown);
  if (replacing.length > 0)
    return { action: 'replace', certain: isCertain(replacing), inputs: wanted, differences, reasons };
  if (causes.length > 0) return { action: 'update', certain: isCertain(causes), inputs, differences, reasons };
  return { action: 'keep', certain: true, inputs, differences, reasons };
}

export function changedFields({ differences }: Pick<Decision, 'differences'>): string[] {
  return [...new Set(differences.flatMap(({ path }) => (path.length > 0 ? String(path[0]) : [])))];
}

function reason(text: string, { replaces = false, unknown = false } = {}): Reason {
  return { text, replaces, unknown };
}

function keepIgnored(wanted: Inputs, applied: Applied, ignored: Path[]): Inputs {
  if (ignored.length === 0) return wanted;
  const isIgnored = (path: Path): boolean => ignored.some((one) => overlaps(one, path));
  const kept = applied.links.filter((link) => isIgnored(link.path));
  const links = [...wanted.links.filter((link) => !isIgnored(link.path)), ...kept];
  const snapshots = Object.entries({ ...applied.snapshots, ...wanted.snapshots });
  return {
    ...wanted,
    config: ignored.reduce(
      (config, path) => setAt(config, path, getAt(applied.config, path)) as JsonObject,
      wanted.config,
    ),
    links,
    snapshots: Object.fromEntries(snapshots.filter(([address]) => links.some((link) => link.address === address))),
    secretConfig: [
      ...wanted.secretConfig.filter((path) => !isIgnored(path)),
      ...applied.secretConfig.filter(isIgnored),
    ],
    secrets: [...new Set([...wanted.secrets, ...(applied.secretConfig.some(isIgnored) ? applied.secrets : [])])],
    dependsOn: [...new Set([...wanted.dependsOn, ...kept.map((link) => link.address)])],
  };
}

function withDrift(edits: Difference[], fromReal: Difference[]): FieldDifference[] {
  const drifted = fromReal.filter((one) => !edits.some((edit) => overlaps(edit.path, one.path) && !edit.unknown));
  return [
    ...edits.filter((edit) => !drifted.some((one) => equal(one.path, edit.path) && !one.unknown)),
    ...drifted.filter((one) => !one.unknown).map((one) => ({ ...one, drift: true as const })),
  ];
}

function recordReasons(record: ResourceRecord, applied: Applied, inputs: Inputs): Reason[] {
  const reasons: Reason[] = [];
  if (record.mustReplace !== undefined) reasons.push(reason(record.mustReplace, { replaces: true }));
  if (applied.using !== undefined && inputs.using !== undefined && applied.using !== inputs.using) {
    reasons.push(reason(`it moves from the settings "${applied.using}" to "${inputs.using}"`, { replaces: true }));
  }
  if (record.operation?.verb === 'update') reasons.push(reason('its last update did not finish'));
  if (record.operation?.verb === 'delete') {
    reasons.push(
      isUncertain(record)
        ? reason('its delete was cut off', { replaces: true })
        : reason('its delete failed, and may have changed it'),
    );
  }
  return reasons;
}

function dependencyReasons(applied: Applied, inputs: Inputs, rules: FieldRules, ignored: Path[]): Reason[] {
  return inputs.links.flatMap(({ path, address }) => {
    const previous = applied.links.find((link) => equal(link.path, path));
    const before = previous && applied.snapshots[previous.address];
    const after = inputs.snapshots[address];
    if (before === undefined || after === undefined || ignored.some((one) => overlaps(one, path))) return [];
    if (before.instance !== after.instance) {
      const unknown = hasUnknown(after.instance);
      const replaces = rulesAt(rules, path).requiresReplace;
      return [
        reason(`${formatPath(path)} ${unknown ? 'may be' : 'is'} another object: ${address}`, { replaces, unknown }),
      ];
    }
    if (sameValues(before, after)) return [];
    const unknown = [...diff(before.config, after.config, PLAIN), ...diff(before.outputs, after.outputs, PLAIN)].every(
      (one) => one.unknown,
    );
    return [reason(`its dependency ${address} ${unknown ? 'may change' : 'changes'}`, { unknown })];
  });
}

function sameValues(a: Snapshot, b: Snapshot): boolean {
  return equal(a.config, b.config) && equal(a.outputs, b.outputs);
}

const PLAIN: FieldRules = {
  requiresReplace: false,
  immutable: false,
  unordered: false,
  fixedKeys: false,
  at: () => PLAIN,
};
