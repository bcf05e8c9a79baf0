import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { defineProvider, dependency, fromEnv, strict, z } from 'holdfast';
import { directory } from 'holdfast/providers/local';
import { expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { prepare } from '../../src/engine/inputs.js';
import { manifestOf } from '../../src/kit/docs/examples.js';
import { shipped } from '../../src/kit/installation.js';
import { manifestSchema } from '../../src/kit/json-schema.js';
import { loadManifests } from '../../src/manifest/load.js';
import { openCatalog } from '../../src/runtime/open-engine.js';
import { scratch } from '../runtime/scratch.js';

const tree = z.object({ label: z.string(), children: z.lazy(() => z.array(tree)).optional() });
const sample = defineProvider('acme').dataSource('it', {
  config: z.object({
    name: z
      .string()
      .min(3)
      .regex(/^[a-z\d]+$/)
      .describe('Its name.'),
    size: z.int().min(1).max(10).default(1),
    on: z.boolean().optional(),
    exact: strict(z.number()).optional(),
    tier: z.enum(['small', '15']).optional(),
    code: z.string().trim().max(2).optional(),
    word: z
      .string()
      .regex(/^[a-z]+$/i)
      .optional(),
    token: fromEnv('TOKEN', z.string()),
    folder: dependency(directory).optional(),
    ports: z
      .array(z.object({ port: z.int() }))
      .max(2)
      .optional(),
    labels: z.record(z.string(), z.int()).optional(),
    pair: z.tuple([z.string(), z.int()]).optional(),
    source: z.union([z.object({ url: z.string() }), z.object({ path: z.string() })]).optional(),
    both: z.intersection(z.object({ a: z.int() }), z.object({ b: z.int() })).optional(),
    body: z.json().optional(),
    tree: tree.optional(),
  }),
  outputs: z.object({}),
  onRead: () => ({}),
});

const providers = ['./test/fixtures/shop/providers/shop.ts', './examples/quickstart/providers/demo.ts'];
const catalog = await openCatalog({ root: shipped(), providers, env: {}, trustedKeys: [] }, { cache: false });
await catalog.loadAll();
catalog.add(sample);
const schema = JSON.parse(JSON.stringify(manifestSchema(catalog.types)));
const validator = new Ajv({ strictTypes: false, strictTuples: false, keywords: ['enumDescriptions'] }).compile(schema);
const errorsIn = (document) => (validator(document) ? [] : validator.errors);

/** What Holdfast itself says of it. */
async function engineAccepts(text: string) {
  const root = scratch({ 'a.yaml': text, 'motd.txt': 'abc' });
  const env = { TOKEN: 'abc', SIZE: '3' };
  const { manifests, diagnostics } = await loadManifests(['a.yaml'], { root, cwd: root, env });
  for (const { address, declaration } of manifests) {
    const type = catalog.find(address);
    if (type === undefined) return false;
    const { problems } = await prepare(type, address, declaration, { catalog, lookup: () => undefined, env });
    if (problems.length > 0) return false;
  }
  return diagnostics.length === 0;
}

test('accepts the manifests of our examples and templates, and the examples of every type', () => {
  const folders = ['examples/quickstart', 'examples/postgres', 'test/fixtures/shop', 'templates/project'];
  const documents = folders
    .map((folder) => shipped(`${folder}/resources`))
    .flatMap((folder) => readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8')))
    .flatMap((text) => parseAllDocuments(text, { merge: true }).map((document) => document.toJS()));
  const examples = catalog.types.flatMap((type) =>
    (type.definition.examples ?? []).map(({ config }) => manifestOf(type, config)),
  );
  expect(Math.min(documents.length, examples.length)).toBeGreaterThan(10);
  for (const document of [...documents, ...examples]) expect(errorsIn(document), JSON.stringify(document)).toEqual([]);
});

const HEAD = 'provider: acme\nresource: data.it\nname: x\n';
const withField = (field) => `${HEAD}config: { ${field.startsWith('name:') ? '' : 'name: abc, '}${field} }`;
const REFERENCES = [
  '{ provider: a, resource: b, name: c, field: "d[0]" }',
  '{ $ref: { provider: a, resource: b, name: c, field: d } }',
  '{ $ref: a/b/c.outputs.d }',
  '"${a/data.b/c.outputs.d}"',
];

test.each([
  '',
  '[]',
  'provider: pragma\nresource: password\nname: 7',
  'provider: postgres\nresource: provider\nname: default\nconfig:',
  `${HEAD}config: { $ref: a/b/c.outputs.d }`,
  `${withField('on: yes')}\ntags: [team:web]\nusing: eu\ndepends_on: [a/b/c, { provider: a, resource: b, name: d }]`,
  `${withField('on: "OFF"')}\nlifecycle: { protect: yes, ignore: [size], timeout: 10m, attempts: 3, moved_from: a/b/c }`,
  ...[
    ...['name: 1234', 'size: "10"', 'size: ~', 'on: 1', 'exact: 1.5', 'tier: 15', 'code: " ab "', 'word: ABC'],
    ...['name: "X ${a/b/c.outputs.d}!"', 'size: { $env: SIZE }', 'name: { $file: motd.txt }', 'pair: [a, "1"]'],
    ...['name: { $fn: lower, args: [ABC] }', 'body: { $literal: { provider: a, resource: b, name: c } }'],
    ...['folder: { provider: local, resource: directory, name: c }', 'folder: { $ref: local/directory/c }'],
    ...['source: { path: a }', 'both: { a: 1, b: 2 }', 'body: [1, { a: null }]'],
    'tree: { label: a, children: [{ label: b, children: [] }] }',
    ...REFERENCES.flatMap((reference) =>
      [
        'name: %',
        'size: %',
        'on: %',
        'tier: %',
        'ports: %',
        'ports: [%]',
        'ports: [{ port: % }]',
        'labels: { a: % }',
      ].map((field) => field.replace('%', () => reference)),
    ),
  ].map(withField),
])('accepts, as Holdfast does: %j', async (text) => {
  expect(await engineAccepts(text)).toBe(true);
  expect(errorsIn(parse(text))).toEqual([]);
});

test.each([
  'just text',
  'provider: acne\nresource: data.it\nname: x',
  'provider: local\nresource: fiel\nname: x',
  'provider: holdfast\nresource: password',
  '- provider: holdfast\n  resource: password\n  name: x\n  config: { length: 2 }',
  HEAD,
  `${HEAD}config: { size: 1 }`,
  ...['tag: [a]', 'tags: a', 'depends_on: [a/b]', 'lifecycle: { protec: true }', 'lifecycle: { replace: first }'].map(
    (line) => `${withField('size: 1')}\n${line}`,
  ),
  ...[
    ...[
      'name: ab',
      'name: ABC',
      'name: ~',
      'name: [abc]',
      'sise: 1',
      'size: 11',
      'size: 1.5',
      'size: big',
      'on: maybe',
    ],
    ...[
      'exact: "1"',
      'tier: large',
      'size: "${HOME}"',
      'ports: [{ prot: 1 }]',
      'ports: { port: 1 }',
      'labels: { a: b }',
    ],
    ...[
      'ports: [{ port: 1 }, { port: 2 }, { port: 3 }]',
      'pair: [a, 1, 2]',
      'source: { url: a, path: b }',
      'both: { a: 1 }',
    ],
    ...['size: { provider: a, resource: b, name: c }', 'size: { provider: a, resource: b, name: c, feild: d }'],
    ...['size: { $env: SIZE, else: 1 }', 'size: { $ref: nothing }', 'size: { $fn: lower, args: a }', 'tree: {}'],
    ...['folder: out', 'folder: { provider: local, resource: file, name: c }'],
  ].map(withField),
])('refuses, as Holdfast does: %j', async (text) => {
  expect(await engineAccepts(text)).toBe(false);
  expect(errorsIn(parse(text))).not.toEqual([]);
});

test('names the field that is wrong, and carries descriptions and defaults', () => {
  expect(errorsIn(parse(withField('ports: [{ port: true }]')))[0].instancePath).toBe('/config/ports/0/port');
  expect(JSON.stringify(schema)).toMatch(/"name":\{"description":"Its name\.".*"size":\{"default":1,/);
});
