import leven from 'leven';
import {
  formatAddress,
  isIdentifier,
  isResourceType,
  nameProblem,
  parseAddress,
  type Address,
} from '../model/address.js';
import type { OutputReference, Reference } from '../model/expression.js';
import { parsePath, type Path } from '../model/path.js';
import { quote, refuse, type Reading } from './reading.js';
import { textOf, valueOf, type MapNode, type Mistake, type Node } from './tree.js';

export const ADDRESS_KEYS = ['provider', 'resource', 'name'] as const;
const REFERENCE_KEYS: readonly string[] = [...ADDRESS_KEYS, 'field'];
const WORDS_FOR_FIELD = new Set(['output', 'outputs', 'attribute', 'attr', 'property', 'path', 'key']);

export const OR_LITERAL = 'If this map is plain data, wrap it in { $literal: … }.';

/** One typing slip away. Stricter than a spelling suggestion, as it turns what could be data into an error. */
export function isSlipOf(word: string, right: string): boolean {
  if (Math.abs(word.length - right.length) > 1) return false;
  const lower = word.toLowerCase();
  const letters = (text: string): string => text.split('').sort().join('');
  return letters(lower) === letters(right) || (right.length > 3 && leven(lower, right) === 1);
}

/** Says why `text` cannot be that part of an address, or nothing when it can. */
export function partProblem(key: (typeof ADDRESS_KEYS)[number], text: string | undefined): string | undefined {
  if (text === undefined) return `The ${key} must be text.`;
  if (key === 'name') return nameProblem(text);
  if (key === 'provider' ? isIdentifier(text) : isResourceType(text)) return undefined;
  return `A ${key} is one word of letters, digits, "_" and "-", and starts with a letter.`;
}

/** Reads `provider/resource/name.outputs.path`. */
export function parseOutputReference(text: string): OutputReference | undefined {
  const split = /\.outputs(?:\.|(?=\[))/g;
  split.lastIndex = text.indexOf('/', text.indexOf('/') + 1);
  const match = split.exec(text);
  if (match === null) return undefined;
  const address = parseAddress(text.slice(0, match.index));
  const path = parsePath(text.slice(split.lastIndex));
  return address === undefined || path === undefined ? undefined : { kind: 'output', address, path };
}

export function isReferenceMap(map: MapNode): boolean {
  const { length } = map.entries;
  if (length !== 3 && length !== 4) return false;
  return map.entries.every(({ key }) => REFERENCE_KEYS.includes(key) && (key !== 'field' || length === 4));
}

/** Reports a map that is one slip away from a reference, and says whether it did. */
export function reportNearReference(reading: Reading, map: MapNode, path: Path): boolean {
  if (map.entries.length !== 3 && map.entries.length !== 4) return false;
  const [odd, another] = map.entries.filter(({ key }) => !REFERENCE_KEYS.includes(key));
  if (another !== undefined) return false;
  const [missing = 'field', alsoMissing] = ADDRESS_KEYS.filter((key) => valueOf(map, key) === undefined);
  if (alsoMissing !== undefined) return false;
  if (odd === undefined) {
    // Of the maps with three of the four keys, only this one is unlikely to be data.
    if (missing !== 'name') return false;
    const hint = `Add "name". ${OR_LITERAL}`;
    reading.report({ code: 'invalid-reference', message: 'This reference has no name.', hint }, map.at, path);
    return true;
  }
  if (!isSlipOf(odd.key, missing) && !(missing === 'field' && WORDS_FOR_FIELD.has(odd.key))) return false;
  const message = `This looks like a reference, but a reference has no key ${quote(odd.key)}.`;
  reading.report(
    { code: 'invalid-reference', message, hint: `Did you mean "${missing}"? ${OR_LITERAL}` },
    odd.at,
    path,
  );
  return true;
}

/** Reads a map for which `isReferenceMap` holds. */
export function readReferenceMap(reading: Reading, map: MapNode, path: Path, hint: string): Reference | undefined {
  const bad = (key: string, message: string): void =>
    refuse(reading, valueOf(map, key) ?? map, path, { code: 'invalid-reference', message, hint });
  const [provider, resource, name] = ADDRESS_KEYS.map((key) => {
    const text = textOf(valueOf(map, key));
    const problem = partProblem(key, text);
    if (problem !== undefined) bad(key, problem);
    return problem === undefined ? text : undefined;
  });
  if (provider === undefined || resource === undefined || name === undefined) return undefined;
  const address = formatAddress({ provider, resource, name });
  const field = valueOf(map, 'field');
  if (field === undefined) return { kind: 'resource', address };
  const steps = parsePath(textOf(field) ?? '');
  if (steps === undefined) bad('field', 'The field must be a path, such as host, data.api or hosts[0].');
  return steps && { kind: 'output', address, path: steps };
}

/** Reads what follows `$ref`. */
export function readRef(reading: Reading, node: Node, path: Path): Reference | undefined {
  const hint = `Write provider/resource/name, with .outputs.field for one output. ${OR_LITERAL}`;
  if (node.kind === 'map' && isReferenceMap(node)) return readReferenceMap(reading, node, path, hint);
  if (node.kind === 'map' && reportNearReference(reading, node, path)) return undefined;
  const text = textOf(node) ?? '';
  const output = parseOutputReference(text);
  if (output !== undefined) return output;
  const address = /\.outputs(?:$|[.[])/.test(text) ? undefined : parseAddress(text);
  if (address !== undefined) return { kind: 'resource', address };
  refuse(reading, node, path, { code: 'invalid-reference', message: '$ref does not name a resource.', hint });
  return undefined;
}

const NOT_AN_ADDRESS = {
  code: 'invalid-address',
  message: 'This is not the address of a resource.',
  hint: 'Write provider/resource/name, or { provider, resource, name } with no other key.',
} satisfies Mistake;

/** Reads the address of a whole resource, as text or as a map. */
export function readAddress(reading: Reading, node: Node, path: Path): Address | undefined {
  if (node.kind === 'map' && node.entries.length === 3 && isReferenceMap(node)) {
    return readReferenceMap(reading, node, path, NOT_AN_ADDRESS.hint)?.address;
  }
  const address = parseAddress(textOf(node) ?? '');
  if (address === undefined) refuse(reading, node, path, NOT_AN_ADDRESS);
  return address;
}
