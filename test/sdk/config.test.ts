import { fromEnv, immutable, requiresReplace, sensitive, strict, unordered, z } from 'holdfast';
import { ProviderHarness } from 'holdfast/testing';
import { describe, expect, test } from 'vitest';
import { Shape } from '../../src/engine/schema/shape.js';
import { create, parsed, refusal, typeWith } from './probe.js';

const field = (schema, value, env?) => parsed(z.object({ a: schema }), { a: value }, env);

describe('coercion', () => {
  test.each([
    ['text to a number', z.number(), '1.5', 1.5],
    ['text to a whole number', z.int(), '10', 10],
    ['a number to text', z.string(), 10, '10'],
    ['a boolean to text', z.string(), true, 'true'],
    ['"YES" to true', z.boolean(), 'YES', true],
    ['"off" to false', z.boolean(), 'off', false],
    ['0 to false', z.boolean(), 0, false],
    ['to a literal', z.literal([1, 2]), '2', 2],
    ['to a member of an enum', z.enum(['1', '2']), 2, '2'],
    ['not where a union takes it as it is', z.union([z.int(), z.string()]), '10', '10'],
    ['in a list', z.array(z.int()), ['1', 2], [1, 2]],
    ['in a tuple', z.tuple([z.string(), z.int()]), [1, '1'], ['1', 1]],
    ['in a record', z.record(z.string(), z.boolean()), { x: 'on' }, { x: true }],
    ['ahead of a transform', z.int().transform((size) => size * 2), '4', 8],
    [
      'in the matching option of a tagged union',
      z.discriminatedUnion('kind', [
        z.object({ kind: z.literal('text'), value: z.string() }),
        z.object({ kind: z.literal('count'), value: z.int() }),
      ]),
      { kind: 'count', value: '3' },
      { kind: 'count', value: 3 },
    ],
  ])('%s', async (_what, schema, given, expected) => {
    expect(await field(schema, given)).toEqual({ a: expected });
  });

  test.each([
    ['a word for a number', z.int(), 'ten', /a must be a number/],
    ['empty text for a number', z.number(), '', /a must be a number/],
    ['a fraction for a whole number', z.int(), '1.5', /whole number/],
    ['a number that a double cannot hold', z.number(), '9007199254740993', /kept exactly/],
    ['a number with a unit', z.number(), '10GB', /kept exactly/],
    ['2 for a boolean', z.boolean(), 2, /true or false/],
    ['a list for text', z.string(), ['a'], /a must be text/],
    ['text for a list', z.array(z.string()), 'a', /a must be a list/],
    ['text for a strict number', strict(z.int()), '10', /a must be a number/],
    ['a number for strict text', strict(z.string()), 10, /a must be text/],
    [
      'text deep in a strict map',
      strict(z.object({ b: z.array(z.boolean()) })),
      { b: ['true'] },
      /a\.b\[0\] must be true/,
    ],
  ])('refuses %s', async (_what, schema, given, message) => {
    expect(await field(schema, given)).toMatchObject(refusal(message));
  });
});

test('defaults fill what is left out or null, unless the field is nullable', async () => {
  const schema = z.object({
    size: z.int().default(10),
    zone: z.string().default('a'),
    note: z.string().optional(),
    parent: z.string().nullable().default('root'),
    disk: z.object({ kind: z.string().default('ssd') }).prefault({}),
  });
  expect(await parsed(schema, { zone: null, note: null, parent: null })).toStrictEqual({
    size: 10,
    zone: 'a',
    parent: null,
    disk: { kind: 'ssd' },
  });
});

test('all mistakes come together, at every depth, and none quotes its value', async () => {
  const schema = z.object({
    name: z.string().regex(/^[a-z]+$/),
    size: z.int().max(5),
    owner: z.string(),
    disks: z.array(z.object({ kind: z.enum(['ssd', 'hdd']) })),
  });
  const { message } = await parsed(schema, {
    name: 'Hunter-2',
    size: '77',
    disks: [{ kind: 'tape', sise: 1 }],
    extra: 1,
  });
  for (const part of ['name is not valid', 'size is not valid', 'owner is required', 'disks[0].kind is not valid'])
    expect(message).toContain(part);
  expect(message).toMatch(/disks\[0\]\.sise is not a known field.*extra is not a known field/);
  expect(message).not.toMatch(/Hunter|77|tape/);
});

test('a misspelt field gets a suggestion, and a loose object takes any', async () => {
  expect(await parsed(z.object({ size: z.int().optional() }), { sise: 1 })).toMatchObject({
    field: 'sise',
    hint: 'Did you mean "size"?',
  });
  expect(await parsed(z.looseObject({}), { any: 1 })).toEqual({ any: 1 });
});

describe('validators', () => {
  const range = z
    .object({ from: z.int(), to: z.int().default(5) })
    .refine(({ from, to }) => from < to, { path: ['to'], error: 'Must be above from' });

  test('of the whole object see coerced values and defaults', async () => {
    expect(await parsed(range, { from: '9', to: '10' })).toEqual({ from: 9, to: 10 });
    expect(await parsed(range, { from: '9' })).toMatchObject(refusal(/^to is not valid: Must be above from\.$/, 'to'));
  });

  test('of a field may be asynchronous', async () => {
    const free = z.string().refine(async (name) => name !== 'taken', 'That name is taken.');
    expect(await field(free, 'free')).toEqual({ a: 'free' });
    expect(await field(free, 'taken')).toMatchObject(refusal(/That name is taken/, 'a'));
  });

  test('that throw are a refusal, not a crash', async () => {
    expect(
      await field(
        z.string().refine((text) => JSON.parse(text)),
        '{',
      ),
    ).toMatchObject(refusal(/made a validator throw/));
  });

  test('a transform runs once, also for the previous config, and must give JSON', async () => {
    const seen: unknown[] = [];
    const type = typeWith({
      config: z.object({ name: z.string() }).transform(({ name }) => ({ name: `app-${name}` })),
      onUpdate: ({ config, previousConfig }) => (seen.push(previousConfig, config), {}),
    });
    const harness = new ProviderHarness();
    await harness.invokeCreate(type, { name: 'one', config: { name: 'a' } });
    await harness.invokeUpdate(type, { name: 'one', config: { name: 'b' } });
    expect(seen).toEqual([{ name: 'app-a' }, { name: 'app-b' }]);
    expect(
      await field(
        z.string().transform((text) => new Date(text)),
        '2020-01-01',
      ),
    ).toMatchObject(refusal(/not JSON/, 'a'));
  });
});

describe('marks', () => {
  const orders = <Item>(items: Item[]): Item[][] =>
    items.length === 0
      ? [[]]
      : items.flatMap((item) => orders(items.filter((other) => other !== item)).map((rest) => [item, ...rest]));
  const optional = (schema) => schema.optional();
  const describeIt = (schema) => schema.describe('A field.');
  const wrap = (base, layers) => layers.reduce((schema, layer) => layer(schema), base);

  test('all hold in every order with each other, optional, default and describe', () => {
    const marks = { sensitive, requiresReplace, immutable, strict, unordered };
    const all = {
      sensitive: true,
      requiresReplace: true,
      immutable: true,
      strict: true,
      unordered: true,
      fromEnv: 'A',
    };
    const layers = [...Object.values(marks), (schema) => fromEnv('A', schema)];
    const others = [optional, describeIt, (schema) => schema.default([])];
    // Every order of the marks, and then every order of each two marks with the rest.
    for (const order of orders(layers)) expect(new Shape([wrap(z.array(z.int()), order)]).marks).toEqual(all);
    for (const [index, layer] of layers.entries()) {
      const next = (index + 1) % layers.length;
      const expected = Object.fromEntries([index, next].map((at) => Object.entries(all)[at]!));
      for (const order of orders([layer, layers[next], ...others]))
        expect(new Shape([wrap(z.array(z.int()), order)]).marks).toEqual(expected);
    }
  });

  test('sensitive, strict and fromEnv take effect in every order', async () => {
    const layers = [
      sensitive,
      strict,
      (schema) => fromEnv('A', schema),
      (schema) => schema.default('fallback'),
      describeIt,
    ];
    for (const order of orders(layers)) {
      const schema = wrap(z.string(), order);
      expect(await field(schema, undefined)).toEqual({ a: 'fallback' });
      expect(await field(schema, 10)).toMatchObject(refusal(/must be text/));
      const onCreate = ({ config, log }) => (log.info(`${config.a} ${config.a.length}`), {});
      const { logs } = await create({ config: z.object({ a: schema }), onCreate }, {}, { env: { A: 'from-env' } });
      expect(logs[0]!.message).toBe('(sensitive) 8');
    }
  });

  test('survive later constraints, and leave the schema that they wrap alone', async () => {
    const plain = z.int();
    const marked = strict(plain)
      .min(2)
      .refine((size) => size !== 3);
    expect(await field(marked, '4')).toMatchObject(refusal(/must be a number/));
    expect(await field(marked, 3)).toMatchObject(refusal(/not valid/));
    expect(await field(plain, '4')).toEqual({ a: 4 });
  });

  test('fromEnv is coerced, loses to a given value, and is named when it is missing', async () => {
    const port = fromEnv('PORT', z.int());
    expect(await field(port, undefined, { PORT: '80' })).toEqual({ a: 80 });
    expect(await field(port, 443, { PORT: '80' })).toEqual({ a: 443 });
    expect(await field(port, undefined, { PORT: '' })).toMatchObject({ hint: 'Give it a value, or set PORT.' });
  });

  test('another order of an unordered list is no change', async () => {
    let changed;
    const type = typeWith({
      config: z.object({ set: unordered(z.array(z.int())).optional(), list: z.array(z.int()) }),
      onUpdate: (ctx) => ((changed = ctx.changed), {}),
    });
    const [previousConfig, config] = [
      [1, 2],
      [2, 1],
    ].map((items) => ({ set: items, list: items }));
    await new ProviderHarness().invokeUpdate(type, { name: 'one', previousConfig, config: config! });
    expect(changed).toEqual(['list']);
  });
});
