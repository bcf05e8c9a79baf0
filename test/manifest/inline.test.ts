import { expect, test } from 'vitest';
import { readInline } from '../../src/manifest/inline.js';
import { addresses, fields, mistakes, project } from './project.js';

const manifest = (config: unknown, name = 'a') => ({ provider: 'p', resource: 'r', name, config });

test('numbers and booleans are literals, and undefined is not given', async () => {
  const set = readInline([manifest({ a: 1e21, b: true, c: '1', d: undefined })], { scope: 'ci' });
  expect(fields(set)).toStrictEqual({ a: 1e21, b: true, c: '1' });
  expect(set).toMatchObject({ diagnostics: [], scopes: ['scope:ci'], blank: [], manifests: [{ source: 'scope:ci' }] });
  expect(set.manifests[0]?.locate(['config', 'a'])).toEqual({ file: 'manifests[0]' });
});

test('$env and $file need `local`', async () => {
  const values = [manifest({ a: { $env: 'A' }, b: { $file: 'n.txt' } })];
  expect(mistakes(readInline(values, {}))).toEqual([
    'local-value-refused manifests[0] config.a',
    'local-value-refused manifests[0] config.b',
  ]);
  const set = readInline(values, { local: { root: project({ 'n.txt': 'hi' }).root, env: { A: 'x' } } });
  expect([fields(set), set.scopes, set.manifests[0]?.source]).toEqual([{ a: 'x', b: 'hi' }, [], 'inline']);
});

const circular: Record<string, unknown> = {};
circular.self = circular;
const shared = Array.from({ length: 30 }).reduce<unknown>((inner) => [inner, inner], 'x'.repeat(1000));
const throwing = {
  get a() {
    throw new Error('no');
  },
};

test.each([
  ['NaN', NaN, 'not-json manifests[1] config.x'],
  ['a bigint', 1n, 'not-json manifests[1] config.x'],
  ['a date', new Date(0), 'not-json manifests[1] config.x'],
  ['a function', Math.max, 'not-json manifests[1] config.x'],
  ['a hole', new Array(1), 'not-json manifests[1] config.x[0]'],
  ['a getter that throws', throwing, 'not-json manifests[1] config.x'],
  ['__proto__', JSON.parse('{"__proto__": 1}') as unknown, 'invalid-key manifests[1] config.x.__proto__'],
  ['a cycle', circular, 'too-deep manifests[1]'],
  ['a value shared a billion times', shared, 'too-large manifests[1]'],
])('%s is reported, and the others are read', async (_name, x, mistake) => {
  const set = readInline([manifest({}, 'first'), manifest({ x }), manifest({}, 'last')], {});
  expect(mistakes(set)).toEqual([mistake]);
  expect(addresses(set)).toEqual(expect.arrayContaining(['p/r/first', 'p/r/last']));
});

test('the list, its items and the scope are checked', async () => {
  expect(mistakes(readInline(undefined, { scope: '' }))).toEqual(['invalid-input scope', 'invalid-manifest manifests']);
  const set = readInline([null, manifest({}), manifest({})], {});
  expect(mistakes(set)).toEqual(['invalid-manifest manifests[0]', 'duplicate-address manifests[2]']);
  expect(set.complete).toBe(false);
});
