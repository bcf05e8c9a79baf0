import { expect, test } from 'vitest';
import { convert } from '../../src/model/cty/convert.js';
import { formatNumber, parseNumber } from '../../src/model/cty/number.js';
import { equals, identical } from '../../src/model/cty/order.js';
import {
  BOOL,
  DYNAMIC,
  NUMBER,
  STRING,
  listType,
  mapType,
  objectType,
  setType,
  tupleType,
} from '../../src/model/cty/type.js';
import { unify } from '../../src/model/cty/unify.js';
import {
  boolValue,
  listValue,
  mapValue,
  markIf,
  markPaths,
  nullValue,
  numberValue as n,
  objectValue,
} from '../../src/model/cty/value.js';
import {
  sensitivePaths,
  setValue,
  stringValue as s,
  tupleValue,
  unknownValue,
  unmarkDeep,
} from '../../src/model/cty/value.js';

test('numbers keep every digit', () => {
  const text = '123456789012345678901234567890.000000000000000000001';
  expect(formatNumber(parseNumber(text)!)).toBe(text);
  for (const bad of ['', '0x10', ' 1', '1_0', 'NaN', '1e999999']) expect(parseNumber(bad)).toBeUndefined();
});

test('a set drops repeats, and puts unknown and null last', () => {
  const unknown = unknownValue(NUMBER);
  const set = setValue(NUMBER, [nullValue(NUMBER), n(10), unknown, n(9), unknown, n('10.0')]);
  expect(set.items).toEqual([n(9), n(10), unknown, unknown, nullValue(NUMBER)]);
  expect(setValue(STRING, [s('😀'), s('ｚ'), s('a')]).items).toEqual([s('a'), s('ｚ'), s('😀')]);
});

test('equality converts nothing, and waits for what is unknown', () => {
  expect(equals(n(1), s('1'))).toBe(false);
  expect(equals(nullValue(STRING), nullValue(NUMBER))).toBe(true);
  expect(equals(tupleValue([s('a')]), listValue(STRING, [s('a')]))).toBe(false);
  expect(equals(unknownValue(STRING), s('a'))).toBeUndefined();
  expect(equals(unknownValue(STRING, { notNull: true }), nullValue())).toBe(false);
  expect(identical(unknownValue(STRING), unknownValue(STRING))).toBe(true);
});

test('conversion fills optional attributes, and says where it failed', () => {
  const type = listType(objectType({ port: NUMBER, tls: BOOL }, ['tls']));
  const [good, bad] = [objectValue({ port: s('80') }), objectValue({ port: s('http') })];
  expect(convert(tupleValue([good]), type)).toEqual(
    listValue(DYNAMIC, [objectValue({ port: n(80), tls: nullValue(BOOL) })]),
  );
  expect(() => convert(tupleValue([good, bad]), type)).toThrow('[1].port: a number is required');
  expect(convert(tupleValue([n(1), s('a')]), setType(DYNAMIC))).toEqual(setValue(STRING, [s('1'), s('a')]));
  expect(() => convert(tupleValue([n(1), boolValue(true)]), listType(DYNAMIC))).toThrow('same type');
});

test('unification finds the type that all convert to', () => {
  expect(unify([NUMBER, STRING, DYNAMIC])).toEqual(STRING);
  expect(unify([tupleType([]), tupleType([NUMBER])])).toEqual(listType(NUMBER));
  expect(unify([objectType({ a: NUMBER }), objectType({ b: STRING })])).toEqual(mapType(STRING));
  expect(unify([objectType({}), tupleType([])])).toBeUndefined();
});

test('marks survive conversion, and an error does not name the keys of a sensitive map', () => {
  const plain = objectValue({ a: n(1), b: tupleValue([s('x')]) });
  const marked = markPaths(plain, [['b', 0]]);
  expect(sensitivePaths(convert(marked, objectType({ b: listType(STRING) })))).toEqual([['b', 0]]);
  expect(sensitivePaths(convert(marked, objectType({ b: setType(STRING) })))).toEqual([['b']]);
  expect(unmarkDeep(marked)).toEqual(plain);
  expect(() => convert(markIf(true, mapValue(STRING, { hidden: s('x') })), mapType(NUMBER))).toThrow(/^a number/);
});
