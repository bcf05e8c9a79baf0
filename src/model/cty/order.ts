import { formatGeneral } from './number.js';
import { compareText, hasDynamic, sameType } from './type.js';
import type { CtyValue } from './value.js';

const ESCAPES = new Map(Array.from('\x07\b\f\n\r\t\v"\\', (character, index) => [character, 'abfnrtv"\\'[index]]));

/** As Go's `%q` writes it. */
function quoteText(text: string): string {
  const escaped = text.replace(/["\\]|[^\p{L}\p{M}\p{N}\p{P}\p{S} ]/gu, (character) => {
    const code = character.codePointAt(0) ?? 0;
    const [letter, width] = code < 0x80 ? ['x', 2] : code < 0x10000 ? ['u', 4] : ['U', 8];
    return `\\${ESCAPES.get(character) ?? letter + code.toString(16).padStart(width, '0')}`;
  });
  return `"${escaped}"`;
}

/** The text by which Terraform orders the structured members of a set. Equal values have equal text. */
function sortKey(value: CtyValue): string {
  const joined = (parts: Iterable<CtyValue>): string => Array.from(parts, (part) => `${sortKey(part)};`).join('');
  switch (value.kind) {
    case 'unknown':
      return '?';
    case 'null':
      return '~';
    case 'bool':
      return value.value ? 'T' : 'F';
    case 'number':
      return value.value.isZero() ? '0' : formatGeneral(value.value.toSignificantDigits(10), 10);
    case 'string':
      return quoteText(value.value);
    case 'list':
    case 'set':
      return `[${joined(value.items)}]`;
    case 'tuple':
      return `<${joined(value.items)}>`;
    case 'object':
      return `<${joined(value.entries.values())}>`;
    case 'map':
      return `{${Array.from(value.entries, ([key, part]) => `${quoteText(key)}:${sortKey(part)};`).join('')}}`;
  }
}

/** The distinct items: known ones in order, then unknown ones, then null. No two unknown values are the same. */
export function orderSet(items: readonly CtyValue[]): CtyValue[] {
  const rank = ({ kind }: CtyValue): number => (kind === 'null' ? 2 : kind === 'unknown' ? 1 : 0);
  const keyed = distinct(items).map((item) => ({ item, key: item.kind === 'string' ? item.value : sortKey(item) }));
  keyed.sort(({ item: a, key: ours }, { item: b, key: theirs }) => {
    if (a.kind === 'number' && b.kind === 'number') return a.value.comparedTo(b.value);
    return rank(a) - rank(b) || compareText(ours, theirs);
  });
  return keyed.map(({ item }) => item);
}

/** The first of each group of equal items. */
export function distinct(items: readonly CtyValue[]): CtyValue[] {
  const seen = new Map<string, CtyValue[]>();
  return items.filter((item) => {
    if (item.kind === 'unknown') return true;
    const key = item.kind === 'number' ? item.value.toString() : sortKey(item);
    const alike = seen.get(key) ?? [];
    if (alike.some((other) => equals(item, other) === true)) return false;
    seen.set(key, [...alike, item]);
    return true;
  });
}

function pairsOf(a: CtyValue, b: CtyValue): [CtyValue, CtyValue | undefined][] | undefined {
  if ('items' in a && 'items' in b && a.items.length === b.items.length) {
    return a.items.map((item, index) => [item, b.items[index]]);
  }
  if ('entries' in a && 'entries' in b && a.entries.size === b.entries.size) {
    return Array.from(a.entries, ([key, part]) => [part, b.entries.get(key)]);
  }
  return undefined;
}

function samePrimitive(a: CtyValue, b: CtyValue): boolean {
  if (a.kind === 'number' && b.kind === 'number') return a.value.equals(b.value);
  return 'value' in a && 'value' in b && a.value === b.value;
}

function hasUnknownPart(value: CtyValue): boolean {
  if ('items' in value) return value.items.some(hasUnknownPart);
  return 'entries' in value ? [...value.entries.values()].some(hasUnknownPart) : value.kind === 'unknown';
}

/** Terraform's `==`: nothing is converted, all nulls are equal, and marks do not count. Undefined when not known yet. */
export function equals(a: CtyValue, b: CtyValue): boolean | undefined {
  if (a.kind === 'unknown') return mayBecome(a, b) ? undefined : false;
  if (b.kind === 'unknown') return equals(b, a);
  if (a.kind === 'null' || b.kind === 'null') return a.kind === b.kind;
  if (a.kind !== b.kind) return false;
  if ('value' in a) return samePrimitive(a, b);
  if (!sameType(a.type, b.type)) {
    return [a, b].some((value) => hasDynamic(value.type) && hasUnknownPart(value)) ? undefined : false;
  }
  if (a.kind === 'set' && (hasUnknownPart(a) || hasUnknownPart(b))) return undefined;
  const verdicts = pairsOf(a, b)?.map(([ours, theirs]) => theirs !== undefined && equals(ours, theirs)) ?? [false];
  if (verdicts.includes(false)) return false;
  return verdicts.includes(undefined) ? undefined : true;
}

function mayBecome({ type, refinements }: CtyValue & { kind: 'unknown' }, other: CtyValue): boolean {
  if (other.kind === 'unknown') return true;
  if (other.kind === 'null') return refinements.notNull !== true;
  if (other.kind === 'string' && !other.value.startsWith(refinements.prefix ?? '')) return false;
  return hasDynamic(type) || hasDynamic(other.type) || sameType(type, other.type);
}

/** Whether two values cannot be told apart but for their marks and refinements. Unknown is identical to unknown. */
export function identical(a: CtyValue, b: CtyValue): boolean {
  if (a.kind !== b.kind || !sameType(a.type, b.type)) return false;
  if (a.kind === 'null' || a.kind === 'unknown') return true;
  return (
    pairsOf(a, b)?.every(([ours, theirs]) => theirs !== undefined && identical(ours, theirs)) ?? samePrimitive(a, b)
  );
}
