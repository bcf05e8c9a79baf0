import { randomUUID } from 'node:crypto';
import { defineProvider, dependency, fromEnv, immutable, requiresReplace, sensitive, unordered, z } from 'holdfast';
import { file } from 'holdfast/providers/local';
import { expect, test } from 'vitest';
import { typeOfMember } from '../../src/engine/types.js';
import { describeType } from '../../src/kit/describe.js';

function fields(shape) {
  const source = defineProvider('shop').dataSource('it', {
    config: z.object(shape).refine(() => true),
    outputs: z.object({}),
    onRead: () => ({}),
  });
  return Object.fromEntries(describeType(typeOfMember(source)).fields.map((field) => [field.name, field]));
}

test('marks, defaults and descriptions are found on any layer', () => {
  expect(
    fields({
      a: requiresReplace(z.string().min(1).max(63).regex(/^a/).describe('Inner.')).optional(),
      b: immutable(z.int().min(2).default(3)).describe('Outer.'),
      c: sensitive(fromEnv('TOKEN', z.string())).default('hunter2'),
      d: z.uuid().default(randomUUID),
      e: z.string().describe('Piped.').transform(Number),
    }),
  ).toMatchObject({
    a: {
      required: false,
      change: 'replaces',
      description: 'Inner.',
      constraints: ['not empty', 'at most 63 characters'],
      patterns: ['^a'],
    },
    b: { type: 'integer', default: '3', change: 'refused', description: 'Outer.', constraints: ['at least 2'] },
    c: { sensitive: true, env: 'TOKEN', default: '(sensitive)' },
    d: { default: '(computed)', constraints: ['format uuid'], patterns: [] },
    e: { type: 'string', required: true, description: 'Piped.' },
  });
});

test('nested fields get rows, and recursive schemas end', () => {
  const tree = z.object({ children: z.lazy(() => z.array(tree)) });
  const all = fields({
    rules: unordered(z.array(z.object({ port: z.number().nullable() }))),
    users: sensitive(z.record(z.string(), z.object({ role: z.enum(['a', 'b']) }))),
    source: z.union([z.object({ url: z.string() }), z.object({ file: dependency(file) })]),
    tree,
    json: z.json(),
  });
  expect(Object.values(all).map(({ name, type }) => `${name}: ${type}`)).toEqual([
    'rules: set of object',
    'rules[].port: number or null',
    'users: map of object',
    'users.*.role: "a" or "b"',
    'source: object',
    'source.url: string',
    'source.file: local/file resource',
    'tree: object',
    'tree.children: list of the same, nested',
    'json: any',
  ]);
  expect(all['users.*.role'].sensitive).toBe(true);
  expect(all['source.url'].required).toBe(false);
});
