import type { Path } from './path.js';
import { canonicalJson, equal, getAt, hasUnknown, isList, isMap, mapValues, partsOf, UNKNOWN } from './value.js';

/** What a schema says about one place in a value. Marks hold for everything below the place that carries them. */
export interface FieldRules {
  readonly requiresReplace: boolean;
  readonly immutable: boolean;
  readonly unordered: boolean;
  /** Its keys are fields of the schema, not data. */
  readonly fixedKeys: boolean;
  at(step: string | number): FieldRules;
}

export function rulesAt<Rules extends { at(step: string | number): Rules }>(rules: Rules, path: Path): Rules {
  return path.reduce((inner, step) => inner.at(step), rules);
}

export interface Difference {
  path: Path;
  before: unknown;
  after: unknown;
  /** The new value is not known yet, and may turn out to be the old one. */
  unknown: boolean;
  replaces: boolean;
  immutable: boolean;
}

/** The smallest parts in which two values differ. */
export function diff(before: unknown, after: unknown, rules: FieldRules, path: Path = []): Difference[] {
  if (equal(before, after)) return [];
  if (rules.unordered && equal(normalize(before, rules), normalize(after, rules))) return [];
  const steps = new Set([...partsOf(before), ...partsOf(after)].map(([step]) => step));
  const inner = [...steps].flatMap((step) =>
    diff(getAt(before, [step]), getAt(after, [step]), rules.at(step), [...path, step]),
  );
  const sameKind =
    (isMap(before) && isMap(after)) || (isList(before) && isList(after) && before.length === after.length);
  if (sameKind && !rules.unordered) return inner;
  return [
    {
      path,
      before,
      after,
      unknown: hasUnknown(after) && (after === UNKNOWN || sameKind),
      replaces: rules.requiresReplace || inner.some((part) => part.replaces),
      immutable: rules.immutable || inner.some((part) => part.immutable),
    },
  ];
}

function normalize(value: unknown, rules: FieldRules): unknown {
  if (isMap(value)) return mapValues(value, (item, key) => normalize(item, rules.at(key)));
  if (!isList(value)) return value;
  const items = value.map((item, index) => normalize(item, rules.at(index)));
  if (!rules.unordered || hasUnknown(items)) return items;
  return [...new Set(items.map(canonicalJson))].sort();
}

/**
 * What was applied, corrected by what a read found. A field that the read leaves out, or that we never set and the
 * remote system filled in, is no drift; neither is an empty list or map that it reports as not set.
 */
export function overlay(applied: unknown, observed: unknown, rules: FieldRules): unknown {
  if (observed === undefined) return applied;
  if (observed === null) {
    const empty = (isList(applied) || isMap(applied)) && partsOf(applied).length === 0;
    return empty || applied === undefined ? applied : null;
  }
  if (isMap(applied) && isMap(observed)) {
    const entries = Object.entries(rules.fixedKeys ? applied : observed);
    return Object.fromEntries(
      entries.map(([key]) => [key, overlay(getAt(applied, [key]), getAt(observed, [key]), rules.at(key))]),
    );
  }
  if (!isList(applied) || !isList(observed)) return observed;
  return observed.map((item, index) => {
    const itemRules = rules.at(index);
    if (!rules.unordered) return overlay(applied[index], item, itemRules);
    return applied.find((ours) => diff(ours, overlay(ours, item, itemRules), itemRules).length === 0) ?? item;
  });
}
