import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import fc from 'fast-check';
import { sensitive, unordered, z } from 'holdfast';
import * as cty from 'holdfast/terraform';
import { decodeJson, decodeMsgpack, encodeJson, encodeMsgpack, typeFromJson, typeToJson } from 'holdfast/terraform';
import { describe, expect, test } from 'vitest';
import { concreteType, constraint, typedValue, valueOf } from './any-cty.js';

const RUNS = { seed: 6, numRuns: 400 };
const hex = (bytes) => Buffer.from(bytes).toString('hex');
const unhex = (text) => Buffer.from(text, 'hex');

describe('round trips', () => {
  test('of types', () => {
    fc.assert(
      fc.property(constraint, (type) => cty.sameType(typeFromJson(JSON.parse(JSON.stringify(typeToJson(type)))), type)),
      RUNS,
    );
  });

  test('through MessagePack, with unknown values and their refinements', () => {
    fc.assert(
      fc.property(typedValue(true), ({ type, value }) => {
        expect(decodeMsgpack(encodeMsgpack(value, type), type)).toEqual(value);
      }),
      RUNS,
    );
  });

  test('through JSON', () => {
    fc.assert(
      fc.property(typedValue(false), ({ type, value }) => {
        expect(decodeJson(encodeJson(value, type), type)).toEqual(value);
      }),
      RUNS,
    );
  });

  test('through plain data', () => {
    fc.assert(
      fc.property(
        concreteType.chain((type) => valueOf(type, false)),
        (value) => void expect(cty.fromPlain(cty.toPlain(value), value.type)).toEqual(value),
      ),
      RUNS,
    );
  });

  test('of types through zod', () => {
    fc.assert(
      fc.property(concreteType, (type) => cty.sameType(cty.typeFromZod(cty.typeToZod(type)), type)),
      RUNS,
    );
  });
});

test('pyvider-cty reads what we write, and we read what it writes', () => {
  // It cannot read a tuple that is null.
  const hasNullTuple = (value) =>
    (value.kind === 'null' && value.type.kind === 'tuple') ||
    [...(value.items ?? value.entries?.values() ?? [])].some(hasNullTuple);
  const sample = (unknowns) =>
    fc.sample(
      typedValue(unknowns).filter(({ value }) => !hasNullTuple(value)),
      RUNS,
    );
  const known = sample(false).map((one) => ({ ...one, json: encodeJson(one.value, one.type) }));
  const cases = [...known, ...sample(true)];
  const input = JSON.stringify(
    cases.map(({ type, value, json }) => ({ type: typeToJson(type), msgpack: hex(encodeMsgpack(value, type)), json })),
  );
  const python = join(import.meta.dirname, '../../.cache/cty/bin/python');
  const answers = JSON.parse(execFileSync(python, ['-I', join(import.meta.dirname, 'cty-peer.py')], { input }));

  expect(answers).toHaveLength(cases.length);
  cases.forEach(({ type, value, json }, index) => {
    const { msgpack, jsonFromMsgpack, msgpackFromJson } = answers[index];
    expect(decodeMsgpack(unhex(msgpack), type)).toEqual(value);
    if (json === undefined) return;
    expect(decodeJson(jsonFromMsgpack, type)).toEqual(value);
    expect(decodeMsgpack(unhex(msgpackFromJson), type)).toEqual(value);
  });
});

describe('the codecs', () => {
  test.each([
    ['an unknown value', cty.unknownValue(cty.STRING), 'd40000'],
    ['one that is not null', cty.unknownValue(cty.STRING, { notNull: true }), 'c7030c8101c2'],
    ['a double that is exact', cty.numberValue('0.5'), 'cb3fe0000000000000'],
    ['a fraction that is not', cty.numberValue('0.1'), 'a3302e31'],
    ['an integer past 2^53', cty.numberValue(2n ** 53n + 1n), 'cf0020000000000001'],
    ['an infinity', cty.numberValue(Infinity), 'cb7ff0000000000000'],
  ])('write %s as Terraform does', (_, value, bytes) => {
    expect(hex(encodeMsgpack(value))).toBe(bytes);
    expect(decodeMsgpack(unhex(bytes), value.type)).toEqual(value);
  });

  test('cut a long prefix to what Terraform accepts', () => {
    const bytes = encodeMsgpack(cty.unknownValue(cty.STRING, { prefix: '€'.repeat(500) }));
    expect(decodeMsgpack(bytes, cty.STRING).refinements).toEqual({ prefix: '€'.repeat(85) });
  });

  test('imply the type of JSON that comes without one', () => {
    const value = decodeJson('{"a":[1.00000000000000000001,"1",null],"b":true}');
    expect(typeToJson(value.type)).toEqual(['object', { a: ['tuple', ['number', 'string', 'dynamic']], b: 'bool' }]);
    expect(cty.toPlain(value)).toEqual({ a: ['1.00000000000000000001', '1', null], b: true });
  });

  const ports = cty.objectType({ ports: cty.listType(cty.NUMBER) });
  test.each([
    ['{"ports":[1,"hunter2"]}', ports, ['ports', 1]],
    ['{"ports":{}}', ports, ['ports']],
    ['{"port":[]}', ports, []],
    ['{"ports":[01]}', ports, []],
    ['{"ports":[hunter2', ports, []],
    ['{1:2}', cty.mapType(cty.NUMBER), []],
    ['[1e999999]', cty.listType(cty.NUMBER), [0]],
    ['"hunter2"', cty.DYNAMIC, []],
    ['[{"type":"bool","value":true},{"type":"number","value":1}]', cty.listType(cty.DYNAMIC), []],
  ])('refuse %s with its path, and quote no value', (json, type, path) => {
    const message = expect.not.stringContaining('hunter2');
    expect(() => decodeJson(json, type)).toThrow(expect.objectContaining({ code: 'wrong-type', path, message }));
  });

  test('refuse nesting without end, and what JSON cannot hold', () => {
    expect(() => decodeJson('['.repeat(5000) + ']'.repeat(5000))).toThrow(/nested more than/);
    expect(() => encodeJson(cty.objectValue({ id: cty.unknownValue() }))).toThrow(/^id: .*not known/);
    expect(() => encodeJson(cty.numberValue(Infinity))).toThrow(/infinity/);
  });

  test('throw only their own error at damaged bytes', () => {
    fc.assert(
      fc.property(typedValue(true), fc.nat(), fc.nat(255), ({ type, value }, at, byte) => {
        const bytes = encodeMsgpack(value, type);
        bytes[at % bytes.length] = byte;
        try {
          decodeMsgpack(bytes, type);
        } catch (error) {
          expect(error).toBeInstanceOf(cty.CtyError);
        }
      }),
      RUNS,
    );
  });
});

describe('zod schemas', () => {
  const tree = z.object({ children: z.lazy(() => z.array(tree)) });
  test.each([
    [sensitive(z.enum(['a', 'b'])).optional(), 'string'],
    [z.union([z.literal(1), z.int(), z.null()]), 'number'],
    [unordered(z.array(z.string())).default([]), ['set', 'string']],
    [z.record(z.string(), z.boolean()), ['map', 'bool']],
    [z.object({}).catchall(z.number()), ['map', 'number']],
    [z.object({ a: z.string(), b: z.int().default(1) }), ['object', { a: 'string', b: 'number' }, ['b']]],
    [z.object({ a: z.string() }).and(z.object({ b: z.int() })), ['object', { a: 'string', b: 'number' }]],
    [z.array(z.union([z.string(), z.number()])), 'dynamic'],
    [z.json(), 'dynamic'],
    [tree, ['object', { children: 'dynamic' }]],
  ])('have types: %#', (schema, json) => {
    expect(typeToJson(cty.typeFromZod(schema))).toEqual(json);
  });

  test('have one type going in and another coming out', () => {
    const schema = z.string().transform(Number).pipe(z.int());
    expect([cty.typeFromZod(schema), cty.typeFromZod(schema, 'output')]).toEqual([cty.STRING, cty.NUMBER]);
  });

  test('are named where Terraform cannot express them', () => {
    const schema = z.object({ windows: z.array(z.object({ start: z.union([z.string(), z.date()]) })) });
    expect(() => cty.typeFromZod(schema)).toThrow(/^windows\[0\]\.start is of the zod type "date"/);
  });
});
