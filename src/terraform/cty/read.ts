// Both codecs parse into one kind of tree. What its lists and maps mean depends on the type, and is settled here.
import { convert, CtyError } from '../../model/cty/convert.js';
import { describeType, DYNAMIC, sameType, withoutOptional, type CtyType } from '../../model/cty/type.js';
import * as cty from '../../model/cty/value.js';
import type { CtyValue } from '../../model/cty/value.js';
import type { Path } from '../../model/path.js';
import { isList, isMap } from '../../model/value.js';

/** What differs between the codecs. */
export interface Format {
  /** The value of a node that is not null, a list or a map. */
  leaf(node: unknown, type: CtyType, path: Path): CtyValue;
  /** The type and the value that a node holds in a `dynamic` place. */
  unwrap(node: unknown): [CtyType, unknown] | undefined;
}

/** Each key of a map in the tree starts with this. It lets `__proto__` pass like any other. */
export const KEY = 's';

/** Far past any real value, and well short of the end of the stack. */
const DEEPEST = 256;

export function entriesOf(node: Record<string, unknown>, path: Path = []): [string, unknown][] {
  return Object.entries(node).map(([key, part]) => {
    if (!key.startsWith(KEY)) throw new CtyError('a key must be a string', path);
    return [key.slice(KEY.length), part];
  });
}

export function requireShallow(path: Path): void {
  if (path.length > DEEPEST) throw new CtyError(`the value is nested more than ${DEEPEST} deep`, path.slice(0, 1));
}

/** An attribute that is left out is null. */
export function readValue(node: unknown, type: CtyType, format: Format, path: Path = []): CtyValue {
  requireShallow(path);
  if (node === null) return cty.nullValue(withoutOptional(type));
  if (type.kind === 'dynamic') return readDynamic(node, format, path);
  if (!isList(node) && !isMap(node)) return convert(format.leaf(node, withoutOptional(type), path), type, path);
  const read = (part: unknown, inner: CtyType, step: string | number): CtyValue =>
    readValue(part, inner, format, [...path, step]);

  if (isList(node) && (type.kind === 'list' || type.kind === 'set')) {
    const items = node.map((part, index) => read(part, type.element, index));
    return uniform((type.kind === 'set' ? cty.setValue : cty.listValue)(withoutOptional(type.element), items), path);
  }
  if (isList(node) && type.kind === 'tuple') {
    const { length } = type.elements;
    if (node.length !== length) throw new CtyError(`a tuple of ${length} elements is required`, path);
    return cty.tupleValue(type.elements.map((inner, index) => read(node[index], inner, index)));
  }
  if (isMap(node) && type.kind === 'map') {
    const entries = entriesOf(node, path).map(([key, part]) => [key, read(part, type.element, key)] as const);
    return uniform(cty.mapValue(withoutOptional(type.element), entries), path);
  }
  if (isMap(node) && type.kind === 'object') {
    const given = new Map(entriesOf(node, path).map(([name, part]) => [name.normalize(), part]));
    const extra = [...given.keys()].find((name) => !type.attributes.has(name));
    if (extra !== undefined) throw new CtyError(`there is no attribute "${extra}"`, path);
    return cty.objectValue(
      Array.from(type.attributes, ([name, inner]) => [name, read(given.get(name) ?? null, inner, name)] as const),
    );
  }
  throw new CtyError(`${describeType(type)} is required, not ${isList(node) ? 'a list' : 'a map'}`, path);
}

function readDynamic(node: unknown, format: Format, path: Path): CtyValue {
  const [type, inner] = format.unwrap(node) ?? [];
  // A wrapper inside a wrapper says nothing, and would let data nest without a path that grows.
  if (type !== undefined && type.kind !== 'dynamic') return readValue(inner, type, format, path);
  const bare = type === undefined ? node : inner;
  if (bare === null) return cty.nullValue();
  const value = isList(bare) || isMap(bare) ? undefined : format.leaf(bare, DYNAMIC, path);
  if (value?.kind === 'unknown' || value?.kind === 'null') return value;
  throw new CtyError('a dynamic value must come with its type', path);
}

function uniform(collection: CtyValue, path: Path): CtyValue {
  const element = 'element' in collection.type ? collection.type.element : DYNAMIC;
  for (const [, { type }] of cty.childrenOf(collection)) {
    if (type.kind !== 'dynamic' && !sameType(type, element)) {
      throw new CtyError(`all elements of a ${collection.kind} must have the same type`, path);
    }
  }
  return collection;
}
