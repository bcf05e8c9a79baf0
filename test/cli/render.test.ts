import { stripVTControlCharacters } from 'node:util';
import { expect, test } from 'vitest';
import { toTree } from '../../src/cli/graph/tree.js';
import { renderPlan } from '../../src/cli/render/plan.js';
import { table } from '../../src/cli/render/table.js';
import { KNOWN_AFTER_APPLY, type Change, type PlanReport } from '../../src/model/report.js';
import { MASK } from '../../src/model/secrets.js';
import { tempProject } from '../support/cli.js';
import { labProject, thing, uses } from './lab.js';

const plain = (lines: string[]) => stripVTControlCharacters(lines.join('\n'));

function shown(changes: Partial<Change>[], rest: Partial<PlanReport> = {}) {
  const report: PlanReport = {
    ...{ unchanged: 0, undeclared: [], moves: [], recorded: [], reads: [], unreadable: [], warnings: [], ...rest },
    changes: changes.map((one) => ({
      address: 'a/b/c',
      action: 'update',
      certain: true,
      fields: [],
      reasons: [],
      ...one,
    })),
  };
  return plain(renderPlan({ command: 'apply', report }, new Map()));
}

test('a plan says what changes, why, and in which order', () => {
  const lines = (changed: string) =>
    Array.from({ length: 30 }, (_, i) => (i === 14 ? changed : `line ${i + 1}`)).join('\n');
  const text = shown(
    [
      {
        address: 'x/db/main',
        action: 'replace',
        order: 'create-first',
        fields: [
          { path: 'zone', before: 'eu', after: 'us', replaces: true },
          { path: 'password', before: MASK, after: MASK, sensitive: true },
          { path: 'backups', before: true },
          { path: 'script', before: lines('old'), after: lines('new') },
          {
            path: 'rules',
            after: [
              { port: 80, from: 'anywhere on the internet' },
              { port: 22, from: 'the office' },
            ],
          },
        ],
      },
      {
        address: 'x/app/web',
        action: 'replace',
        certain: false,
        fields: [{ path: 'host', before: 'a', after: KNOWN_AFTER_APPLY, replaces: true }],
      },
      { address: 'x/db/child', action: 'delete', owner: 'x/app/old', reasons: ['its owner x/app/old is deleted'] },
      { address: 'x/app/old', action: 'delete', retained: true },
    ],
    { unchanged: 7, moves: [{ from: 'x/db/a', to: 'x/db/b' }], warnings: [{ address: 'x/db/main', message: 'Slow.' }] },
  );
  expect(text).toBe(`> x/db/b  move from x/db/a

± x/db/main  replace
    # create-first: the new object is created, then the old one is deleted
    ~ zone = "eu" → "us"  # forces replacement
    ~ password = (sensitive) → (sensitive)
    - backups = true
    ~ script:
        @ line 13
          line 13
          line 14
        - old
        + new
          line 16
          line 17
    + rules:
        + [0] = { port: 80, from: "anywhere on the internet" }
        + [1] = { port: 22, from: "the office" }

± x/app/web  may be replaced
    ~ host = "a" → (known after apply)  # may force replacement

- x/db/child  delete
    # its owner x/app/old is deleted

- x/app/old  drop the record, and retain the object

Warning: x/db/main: Slow.

Plan: 1 to replace, 2 to delete, 1 that may change, 1 to move, 7 unchanged.`);
});

test('huge values are cut, around the place where they differ', () => {
  const long = 'x'.repeat(1_000_000);
  const many = (word: string) => Array.from({ length: 20_000 }, (_, i) => `${word} ${i}`).join('\n');
  const text = shown([
    {
      fields: [
        { path: 'one', before: `${long}old${long}`, after: `${long}new${long}` },
        { path: 'many', before: many('a'), after: many('b') },
      ],
    },
  ]);
  expect(text.length).toBeLessThan(4000);
  for (const words of ['xoldx', 'xnewx', '- a 0', '+ b 0', 'more lines']) expect(text).toContain(words);
});

test('columns line up with wide characters', () => {
  expect(
    table([
      ['日本', 'x'],
      ['abc', 'y'],
    ]),
  ).toEqual(['日本  x', 'abc   y']);
});

test('a tree draws a long chain and a cycle in short lines, each edge once', () => {
  const nodes = Array.from({ length: 20_000 }, (_, i) => ({
    address: `n${i}`,
    label: 'ready',
    colour: 'green' as const,
  }));
  const edges = nodes.map(({ address }, i) => ({
    from: address,
    to: `n${(i + 1) % nodes.length}`,
    kind: 'uses' as const,
  }));
  const lines = plain(toTree({ nodes, edges })).split('\n');
  expect(lines.filter((line) => line.includes('uses'))).toHaveLength(edges.length);
  expect(lines.filter((line) => line.length > 80)).toEqual([]);
});

test("users' text stays text in a plan and in every format of the graph", async () => {
  const name = 'a"]; x -> y \\N <b>&amp; #35; `%%\u202e';
  const value = 'red \x1b[31m\x9b2J\r\x07';
  const project = labProject([
    thing(name, { value, data: { [value]: `${value}\n${value}` } }, { depends_on: ['lab/thing/b'] }),
    thing('b', uses('c')),
    thing('c', { value: `${value}\n${value}` }),
  ]);
  const [plan, json, tree, svg, mermaid] = await Promise.all(
    ['plan', 'plan --json', 'graph --plan', 'graph --plan --format svg', 'graph --plan --format mermaid'].map(
      async (args) => (await project.ok(args)).stdout,
    ),
  );
  for (const text of [plan, json, tree, svg, mermaid]) expect(text).not.toMatch(/[^\P{Cc}\n]|\u202e/u);
  expect(plan).toContain('+ value = "red \\u001b[31m\\u009b2J\\r\\u0007"');
  expect(JSON.parse(json!).changes.at(-1).address).toBe(`lab/thing/${name}`);

  const visible = `lab/thing/${name.replace('\u202e', '\\u202e')}`;
  expect(tree).toBe(`${visible}  create\n└─ uses lab/thing/b  create\n   └─ uses lab/thing/c  create\n`);

  // Graphviz has read our DOT to make this.
  const entities: Record<string, string> = { quot: '"', lt: '<', gt: '>', amp: '&', '#45': '-' };
  const labels = [...svg!.matchAll(/<text[^>]*>([^<]*)</g)].map(([, text]) =>
    text!.replace(/&([#\w]+);/g, (_, key) => entities[key]!),
  );
  expect(labels.filter((label) => label !== 'create').sort()).toEqual([visible, 'lab/thing/b', 'lab/thing/c']);
  expect(svg!.match(/class="edge"/g)).toHaveLength(2);

  const label = /n0\["([\w #;/.-]*)<br>create"\]:::green/.exec(mermaid!)![1]!;
  expect(label.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(Number(code)))).toBe(visible);
});

test("types lists a project's own beside the built-in ones, and describes one", async () => {
  const project = tempProject({ from: 'test/fixtures/shop' });
  const names = (await project.json('types')).types.map(({ name }: any) => name);
  expect(names).toEqual(expect.arrayContaining(['shop/app', 'local/file', 'postgres/provider']));
  expect((await project.ok('types shop --json-schema')).stdout).toMatch(/"\$schema"[^]*"size_gb"/);
  const { stdout } = await project.ok('types shop/database');
  expect(stdout).toContain('size_gb  integer, default 10\n      at least 10, at most 10000');
  expect(stdout).toContain('connection_url  string, sensitive');
});
