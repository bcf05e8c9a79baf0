import { convert } from '../../cty/convert.js';
import { distinct, equals } from '../../cty/order.js';
import { BOOL, DYNAMIC, NUMBER, STRING, listType, mapType, sameType, type CtyType } from '../../cty/type.js';
import { unify } from '../../cty/unify.js';
import {
  containsUnknown,
  listValue,
  mapValue,
  markIf,
  nullValue,
  numberValue,
  objectValue,
  stringValue,
  tupleValue,
  unknownValue,
} from '../../cty/value.js';
import type { CtyMapping, CtySequence, CtyValue } from '../../cty/value.js';
import {
  any,
  anyList,
  anyOrNull,
  bool,
  define,
  elementType,
  fail,
  integer,
  itemsIn,
  many,
  text,
  textIn,
  texts,
  typed,
  type Functions,
} from './define.js';
import { characters } from './strings.js';

/** These only move elements about, so it does not matter to them whether the elements are known. */
const MOVES = { sees: 'parts' } as const;

const ordered = (value: CtyValue): CtySequence =>
  value.kind === 'list' || value.kind === 'tuple' ? value : fail('a list or a tuple is required');
const mapping = (value: CtyValue): CtyMapping => ('entries' in value ? value : fail('a map or an object is required'));
const like = (model: CtyValue, items: readonly CtyValue[]): CtyValue =>
  model.kind === 'tuple' ? tupleValue(items) : listValue(elementType(model), items);
const isTrue = (value: CtyValue): boolean => bool.read([value]);
export const commonTo = (types: CtyType[]): CtyType => unify(types) ?? fail('the arguments have no type in common');

function concat(lists: CtyValue[]): CtyValue {
  if (lists.length === 0) fail('at least one list is required');
  const type = lists.map(ordered).every(({ kind }) => kind === 'list')
    ? unify(lists.map((list) => list.type))
    : undefined;
  if (type === undefined || !('element' in type)) return tupleValue(lists.flatMap(itemsIn));
  return listValue(
    type.element,
    lists.flatMap((list) => itemsIn(convert(list, type))),
  );
}

function coalesce(args: CtyValue[]): CtyValue {
  const type = commonTo(args.map((arg) => arg.type));
  for (const arg of args) {
    const value = convert(arg, type);
    if (value.kind !== 'null' && !(value.kind === 'string' && value.value === '')) return value;
  }
  return fail('every argument is null or empty');
}

function flatten(list: CtyValue): CtyValue {
  const leaves: CtyValue[] = [];
  let sensitive: boolean | undefined;
  const gather = (value: CtyValue): boolean => {
    const mayHoldItems = ['dynamic', 'list', 'set', 'tuple'].includes(value.type.kind);
    if (value.kind === 'unknown' ? mayHoldItems : value.kind === 'set' && containsUnknown(value)) return false;
    if (!('items' in value)) return leaves.push(value) > 0;
    sensitive ??= value.sensitive;
    return value.items.every(gather);
  };
  const known = itemsIn(list).every(gather);
  return markIf(sensitive, known ? tupleValue(leaves) : unknownValue());
}

function lookup(from: CtyValue, key: string, [fallback]: CtyValue[]): CtyValue {
  const otherwise = fallback && convert(fallback, elementType(from));
  return mapping(from).entries.get(key) ?? otherwise ?? fail('there is no such key, and no default');
}

function merge(args: CtyValue[]): CtyValue {
  const given = args.filter(({ kind }) => kind !== 'null').map(mapping);
  if (args.some(({ type }) => !['dynamic', 'map', 'object'].includes(type.kind)))
    fail('a map or an object is required');
  const entries = given.flatMap((one) => [...one.entries]);
  const [first] = args;
  const isMap = first?.type.kind === 'map' && args.every(({ type }) => sameType(type, first.type));
  return isMap ? mapValue(elementType(first), entries) : objectValue(entries);
}

function matchKeys(values: CtySequence, keys: CtySequence, wanted: CtySequence): CtyValue {
  if (values.items.length !== keys.items.length) fail('there must be as many keys as values');
  const type = commonTo([keys.type, wanted.type]);
  const [ours, theirs] = [itemsIn(convert(keys, type)), itemsIn(convert(wanted, type))];
  const chosen = ours.map((key) => theirs.some((other) => equals(key, other)));
  return like(
    values,
    values.items.filter((_, index) => chosen[index]),
  );
}

function transpose(map: CtyValue): CtyValue {
  const keys = new Map<string, string[]>();
  for (const [key, list] of mapping(map).entries) {
    for (const item of texts.read([list])) {
      if (keys.get(item)?.push(key) === undefined) keys.set(item, [key]);
    }
  }
  return mapValue(
    texts.type,
    Array.from(keys, ([item, all]) => [item, texts.write(all)] as const),
  );
}

function zipMap(keys: CtyValue, values: CtyValue): CtyValue {
  const { items, kind } = ordered(values);
  if (containsUnknown(keys)) return unknownValue();
  if (itemsIn(keys).length !== items.length) fail('there must be as many keys as values');
  const entries = itemsIn(keys).map((key, index) => [textIn(key), items[index] ?? key] as const);
  return markIf(
    itemsIn(keys).some((key) => key.sensitive),
    kind === 'list' ? mapValue(elementType(values), entries) : objectValue(entries),
  );
}

export const COLLECTION_FUNCTIONS: Functions = {
  alltrue: define([typed(listType(BOOL))], bool, (list) => itemsIn(list).every(isTrue)),
  anytrue: define([typed(listType(BOOL))], bool, (list) => itemsIn(list).some(isTrue)),
  chunklist: define(
    [anyList, integer],
    any,
    ({ items, type }, size) => {
      if (size < 0) fail('the size cannot be negative');
      const step = size || Math.max(1, items.length);
      const chunks = Array.from({ length: Math.ceil(items.length / step) }, (_, at) =>
        items.slice(at * step, (at + 1) * step),
      );
      return listValue(
        type,
        chunks.map((chunk) => listValue(DYNAMIC, chunk)),
      );
    },
    MOVES,
  ),
  coalesce: define([many(anyOrNull)], any, coalesce),
  coalescelist: define(
    [many(anyOrNull)],
    any,
    (lists) => {
      const given = lists
        .filter(({ kind, type }) => kind !== 'null' || (type.kind !== 'list' && type.kind !== 'tuple'))
        .map(ordered);
      return given.find(({ items }) => items.length > 0) ?? fail('every list is empty');
    },
    MOVES,
  ),
  compact: define([typed(texts.type)], texts, (list) =>
    itemsIn(list).flatMap((item) => (item.kind === 'string' && item.value !== '' ? item.value : [])),
  ),
  concat: define([many(any)], any, concat, MOVES),
  contains: define([any, any], bool, (list, value) => itemsIn(list).some((item) => equals(item, value))),
  distinct: define([anyList], any, (list) => like(list, distinct(list.items))),
  element: define(
    [any, integer],
    any,
    (list, index) => {
      const { items } = ordered(list);
      return items.at(index % items.length) ?? fail('the list is empty');
    },
    MOVES,
  ),
  flatten: define([any], any, flatten, MOVES),
  index: define([any, any], integer, (list, value) => {
    const found = ordered(list).items.findIndex((item) => equals(item, value));
    return found === -1 ? fail('the list does not hold the value') : found;
  }),
  keys: define(
    [any],
    any,
    (map) => {
      const keys = Array.from(mapping(map).entries.keys(), stringValue);
      return map.kind === 'map' ? listValue(STRING, keys) : tupleValue(keys);
    },
    MOVES,
  ),
  length: define(
    [any],
    typed(NUMBER),
    (value) => {
      if (value.kind === 'string') return numberValue(characters(value.value).length);
      return numberValue(
        'entries' in value
          ? value.entries.size
          : 'items' in value
            ? value.items.length
            : fail('a string or a collection is required'),
      );
    },
    MOVES,
  ),
  lookup: define([any, text, many(anyOrNull, 1)], any, lookup, MOVES),
  matchkeys: define([anyList, anyList, anyList], any, matchKeys),
  merge: define([many(anyOrNull)], any, merge, MOVES),
  one: define(
    [any],
    any,
    (list) => {
      const [only, second] = itemsIn(list);
      return second === undefined ? (only ?? nullValue(elementType(list))) : fail('the list has more than one element');
    },
    MOVES,
  ),
  reverse: define([any], any, (list) => like(list, itemsIn(list).toReversed()), MOVES),
  slice: define(
    [any, integer, integer],
    any,
    (list, start, end) => {
      const { items } = ordered(list);
      return start < 0 || start > end || end > items.length
        ? fail('the indexes are outside the list')
        : like(list, items.slice(start, end));
    },
    MOVES,
  ),
  transpose: define([typed(mapType(texts.type))], typed(mapType(texts.type)), transpose),
  values: define(
    [any],
    any,
    (map) => {
      const values = [...mapping(map).entries.values()];
      return map.kind === 'map' ? listValue(elementType(map), values) : tupleValue(values);
    },
    MOVES,
  ),
  zipmap: define([typed(texts.type), any], any, zipMap, MOVES),
};
