import type { Path } from './path.js';

export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

/** Stands for a value that is known only after apply. It exists while planning, and is never stored. */
export const UNKNOWN: unique symbol = Symbol.for('holdfast.unknown');

/** A map written as `{ … }`, as opposed to a list or an instance of some class. */
export function isMap(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isList(value: unknown): value is unknown[] {
  return Array.isArray(value);
}

export function mapValues<A, B>(map: Record<string, A>, change: (value: A, key: string) => B): Record<string, B> {
  return Object.fromEntries(Object.entries(map).map(([key, value]) => [key, change(value, key)]));
}

/** The direct parts of a list or map; nothing for any other value. */
export function partsOf(value: unknown): [string | number, unknown][] {
  if (isList(value)) return [...value.entries()];
  return isMap(value) ? Object.entries(value) : [];
}

/** Calls `visit` for each value that is neither a list nor a map. */
export function forEachLeaf(value: unknown, visit: (leaf: unknown, path: Path) => void, path: Path = []): void {
  if (!isList(value) && !isMap(value)) visit(value, path);
  else for (const [step, part] of partsOf(value)) forEachLeaf(part, visit, [...path, step]);
}

/** A deep copy in which each value that is neither a list nor a map has gone through `change`. */
export function mapLeaves(value: unknown, change: (leaf: unknown, path: Path) => unknown, path: Path = []): unknown {
  if (isList(value)) return value.map((item, index) => mapLeaves(item, change, [...path, index]));
  if (isMap(value)) return mapValues(value, (item, key) => mapLeaves(item, change, [...path, key]));
  return change(value, path);
}

export function hasUnknown(value: unknown): boolean {
  if (isList(value)) return value.some(hasUnknown);
  return isMap(value) ? Object.values(value).some(hasUnknown) : value === UNKNOWN;
}

/** The value at `path`, or `undefined`. Every part of an unknown value is unknown. */
export function getAt(value: unknown, path: Path): unknown {
  let current = value;
  for (const step of path) {
    if (current === UNKNOWN) return UNKNOWN;
    if (isList(current)) current = current[Number(step)];
    else if (isMap(current) && Object.hasOwn(current, step)) current = current[step];
    else return undefined;
  }
  return current;
}

/** A copy with `part` at `path`; `undefined` removes a key. Only the lists and maps along the path are copied. */
export function setAt(value: unknown, path: Path, part: unknown): unknown {
  const [step, ...rest] = path;
  if (step === undefined) return part;
  if (isList(value)) return value.map((item, index) => (index === Number(step) ? setAt(item, rest, part) : item));
  if (!isMap(value) && part === undefined) return value;
  const entries = Object.entries({ ...(isMap(value) ? value : {}), [step]: setAt(getAt(value, [step]), rest, part) });
  return Object.fromEntries(entries.filter(([, item]) => item !== undefined));
}

/** Deep equality, in which key order does not count and an absent key equals an undefined one. */
export function equal(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (isList(a)) return isList(b) && a.length === b.length && a.every((item, index) => equal(item, b[index]));
  if (!isMap(a) || !isMap(b)) return false;
  return (
    Object.keys(a).every((key) => equal(a[key], Object.hasOwn(b, key) ? b[key] : undefined)) &&
    Object.keys(b).every((key) => b[key] === undefined || Object.hasOwn(a, key))
  );
}

/** JSON with sorted keys, so that equal values give equal text. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_key, item: unknown) =>
    isMap(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item,
  );
}
