import type { Place } from '../model/diagnostic.js';
import type { Path } from '../model/path.js';
import { MAX_DEPTH, sharedPart, type ListNode, type MapNode, type Node } from './tree.js';

/** Turns offsets in `text` into places. Lines are counted on first use, since most files have no mistake. */
export function placesIn(text: string, file: string): (at: number) => Place {
  let starts: Uint32Array | undefined;
  return (at) => {
    starts ??= lineStarts(text);
    let low = 0;
    for (let high = starts.length - 1; low < high;) {
      const middle = (low + high + 1) >>> 1;
      if ((starts[middle] ?? 0) <= at) low = middle;
      else high = middle - 1;
    }
    return { file, line: low + 1, column: at - (starts[low] ?? 0) + 1 };
  };
}

function lineStarts(text: string): Uint32Array {
  let count = 1;
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) count++;
  const starts = new Uint32Array(count);
  for (let line = 1, at = -1; line < count; line++) starts[line] = (at = text.indexOf('\n', at + 1)) + 1;
  return starts;
}

/** The offsets of a tree without its values: all that is kept of a manifest's syntax. */
export type Outline = number | Branch;

interface Branch {
  at: number;
  parts: Outline[];
  keys?: string[];
  keyOffsets?: number[];
}

const sharedBranches = new WeakMap<object, Branch>();

export function outlineOf(node: Node, depth = 0): Outline {
  if (depth > MAX_DEPTH || (node.kind !== 'list' && node.kind !== 'map')) return node.at;
  const part = sharedPart(node);
  if (part === undefined) return branchOf(node, depth);
  const branch = sharedBranches.get(part) ?? branchOf(node, depth);
  sharedBranches.set(part, branch);
  return { ...branch, at: node.at };
}

function branchOf(node: ListNode | MapNode, depth: number): Branch {
  if (node.kind === 'list') return { at: node.at, parts: node.items.map((item) => outlineOf(item, depth + 1)) };
  return {
    at: node.at,
    parts: node.entries.map(({ value }) => outlineOf(value, depth + 1)),
    keys: node.entries.map(({ key }) => key),
    keyOffsets: node.entries.map(({ at }) => at),
  };
}

/** The offset of the value at `path`, or of its key; or that of the nearest value around it. */
export function offsetOf(outline: Outline, path: Path, part?: 'key'): number {
  let current = outline;
  let keyOffset: number | undefined;
  for (const step of path) {
    // A path names fields, and `$literal` is not one.
    if (typeof current !== 'number' && current.keys?.[0] === '$literal' && step !== '$literal') {
      current = current.parts[0] ?? current;
    }
    if (typeof current === 'number') return current;
    const index = indexOf(current, step);
    const next = current.parts[index];
    if (next === undefined) return current.at;
    keyOffset = current.keyOffsets?.[index];
    current = next;
  }
  if (part === 'key' && keyOffset !== undefined) return keyOffset;
  return typeof current === 'number' ? current : current.at;
}

// A large map may have a mistake in every entry, and a search for each would take quadratic time.
const indexes = new WeakMap<string[], Map<string, number>>();

function indexOf({ keys }: Branch, step: string | number): number {
  if (keys === undefined) return Number(step);
  if (keys.length < 64) return keys.indexOf(String(step));
  const index = indexes.get(keys) ?? new Map(keys.map((key, position) => [key, position]));
  indexes.set(keys, index);
  return index.get(String(step)) ?? -1;
}
