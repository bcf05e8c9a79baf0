import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import fc from 'fast-check';
import { defineProvider, dependency, fromEnv, z } from 'holdfast';
import { directory } from 'holdfast/providers/local';
import MarkdownIt from 'markdown-it';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { Catalog } from '../../src/engine/catalog.js';
import { comparePages, renderPages, writePages } from '../../src/kit/docs/pages.js';
import { shipped } from '../../src/kit/installation.js';
import { BUILT_IN_NAMES } from '../../src/runtime/open-engine.js';
import { failureOf, scratch } from '../runtime/scratch.js';
import { tempProject } from '../support/cli.js';
import { LAB_PROVIDER } from '../terraform/plugin-lab.js';

const markdown = new MarkdownIt({ html: true });

function pagesOf(types: Record<string, object>, { name = 'acme', templates = undefined } = {}) {
  const provider = defineProvider(name);
  const catalog = new Catalog();
  const idle = { config: z.object({}), outputs: z.object({}), onCreate() {}, onUpdate() {}, onDelete() {} };
  for (const [type, definition] of Object.entries(types))
    catalog.add(provider.resource(type, { ...idle, ...definition }));
  return renderPages(catalog, [name], templates && scratch(templates));
}

describe('the reference of the built-in providers', () => {
  test('is current', async () => {
    const args = ['provider', 'docs', ...BUILT_IN_NAMES, '--out', shipped('docs/providers'), '--check'];
    const { code, output } = await tempProject().run(args);
    expect(code, `${output}Run: npm run docs`).toBe(0);
  });

  test.each([
    ['postgres/README', ['15 or later', 'OID', "password is seen only when the provider's user is a superuser"]],
    ['local/file', ['hard links']],
    ['local/command', ['outlives a worker that is killed']],
    ['aws/README', ['moto', 'has not met real AWS', 'deleted by name']],
    ['aws/dynamodb_table', ['without its secondary indexes']],
    ['http/README', ['only by POST', 'at most 4 MiB']],
  ])('states the limits of %s', (page, limits) => {
    for (const limit of limits) expect(readFileSync(shipped(`docs/providers/${page}.md`), 'utf8')).toContain(limit);
  });
});

test("an author's text stays text, wherever it stands", async () => {
  const pieces = [
    '<b>',
    '|',
    '\\',
    '*',
    '_',
    'a',
    ' ',
    '\n',
    '#',
    '- ',
    '1. ',
    '[x](y)',
    '&amp;',
    '~~',
    '{{name}}',
    '=',
    '>',
    '!',
  ];
  const texts = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 8 }).map((parts) => parts.join(''));
  const render = async (text: string, ticks: string) => {
    const config = z.object({ [`${ticks}|`]: z.string().default(ticks).describe(text) });
    const examples = [{ title: text, config: { [`${ticks}|`]: `\n${ticks}\n${text}` } }];
    const pages = await pagesOf({ it: { description: text.replaceAll('\n', ' '), config, examples } });
    const tokens = markdown.parse(pages[1].text, {});
    const inlines = tokens.flatMap(({ children }) => (children ? [children] : []));
    return {
      structure: tokens.map(({ type, children }) => [type, ...(children ?? []).map((child) => child.type)].join()),
      texts: inlines.map((children) => children.map(({ content }) => content).join('')),
      example: parse(tokens.find(({ type }) => type === 'fence').content).config,
      given: examples[0].config,
    };
  };
  const plain = await render('words', 'x');
  const property = fc.asyncProperty(
    texts.filter((text) => text.trim() !== ''),
    fc.constantFrom('`', '```', 'a`b', '``|`'),
    async (text, ticks) => {
      const page = await render(text, ticks);
      expect(page.structure).toEqual(plain.structure);
      expect(page.texts.filter((one) => one === text.replace(/\s+/g, ' ').trim()).length).toBeGreaterThanOrEqual(3);
      expect(page.texts).toEqual(expect.arrayContaining([`${ticks}|`, JSON.stringify(ticks)]));
      expect(page.example).toEqual(page.given);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 150 });
});

test('code spans and paragraphs in a description are kept', async () => {
  const config = z.object({ a: z.string().describe('Either `a|<b>` or a lone ` <i>.') });
  const html = markdown.render((await pagesOf({ it: { description: 'One.\n\nTwo.', config } }))[1].text);
  expect(html).toContain('<td>Either <code>a|&lt;b&gt;</code> or a lone ` &lt;i&gt;.</td>');
  expect(html).toContain('<p>One.</p>\n<p>Two.</p>');
});

describe('examples', () => {
  const config = z.object({
    size: z.int().max(5),
    folder: dependency(directory).optional(),
    token: fromEnv('NOT_SET_HERE', z.string()),
  });

  test('may use references, variables and files', async () => {
    const folder = { provider: 'local', resource: 'directory', name: 'out' };
    const examples = [
      { config: { size: '${a/b/c.outputs.size}', folder } },
      { config: { size: { $env: 'NOT_SET_HERE' }, token: { $file: 'absent.txt' } } },
    ];
    const [, page] = await pagesOf({ it: { config, examples } });
    expect(page.text).toContain('folder: { provider: local, resource: directory, name: out }');
  });

  test('are all validated, with their updates', async () => {
    const examples = [{ config: { size: 9 } }, { config: { size: 1 }, update: { sise: 2 } }];
    const { diagnostics } = await failureOf(pagesOf({ it: { config, examples } }));
    expect(diagnostics.map(({ code, message }) => `${code}: ${message}`)).toEqual([
      expect.stringMatching(/^invalid-example: Example 1 of acme\/it: size .*5/),
      'invalid-example: Example 2 of acme/it, once updated: sise is not a known field.',
    ]);
  });

  test('are validated in HCL too', async () => {
    const config = z.object({ count: z.int(), count_: z.int(), word: z.string().length(2) }).partial();
    // HCL writes both counts under one name, and joins a letter with its accent.
    const examples = [{ config: { count: 1, count_: 2 } }, { config: { word: 'e\u0301' } }];
    const { diagnostics } = await failureOf(pagesOf({ it: { config, examples } }));
    expect(diagnostics.map(({ message }) => message)).toEqual([
      expect.stringMatching(/^Example 1 of acme\/it: In HCL: .*count_/),
      expect.stringMatching(/^Example 2 of acme\/it: In HCL: word /),
    ]);
  });
});

describe('templates', () => {
  const types = { one: { config: z.object({ a: z.string().describe('<b>') }) }, two: {} };

  test('override a part of every page, or the page of one type', async () => {
    const templates = {
      'fields.mustache': '{{#fields}}* {{name}}: {{description}}\n{{/fields}}\n',
      'acme/two.mustache': '{{> type}}\nSee also {{provider}}.\n',
    };
    const [, one, two] = await pagesOf(types, { templates });
    expect(one.text).toContain('* `a`: \\<b\\>\n');
    expect(one.text).not.toContain('See also');
    expect(two.text).toMatch(/# `acme\/two`[^]*See also `acme`\.\n$/);
  });

  test.each([
    ['type', 'a\n {{#fields}}{{nmae}}{{/fields}}', { line: 2, column: 13, hint: 'Did you mean "name"?' }],
    ['type', '{{> feilds}}', { hint: 'Did you mean "fields"?' }],
    ['type', '\n{{#fields}}', { line: 2, message: 'Unclosed section "fields".' }],
    ['type', '{{> type}}', { message: 'A template includes itself.' }],
    ['tpye', '', { hint: 'Did you mean "type"?' }],
  ])('report a mistake in %s: %j', async (name, text, expected) => {
    const { diagnostics } = await failureOf(pagesOf(types, { templates: { [`${name}.mustache`]: text } }));
    expect(diagnostics).toMatchObject([{ code: 'invalid-template', ...expected }]);
  });
});

describe('writing', () => {
  test("removes the page of a type that is gone, and nobody else's", async () => {
    const [, theirs] = await pagesOf({ theirs: {} }, { name: 'other' });
    const folder = scratch({ 'guide.md': '# Mine', 'theirs.md': theirs.text });
    await writePages(await pagesOf({ old: {}, kept: {} }), folder);
    const pages = await pagesOf({ kept: {} });
    expect(await writePages(pages, folder)).toEqual([
      { path: 'README.md', action: 'update' },
      { path: 'old.md', action: 'delete' },
    ]);
    expect(readdirSync(folder).sort()).toEqual(['README.md', 'guide.md', 'kept.md', 'theirs.md']);
    expect(await comparePages(pages, folder)).toEqual([]);
  });

  test('overwrites no page that a person wrote', async () => {
    const folder = scratch({ 'it.md': '# Mine' });
    expect((await failureOf(writePages(await pagesOf({ it: {} }), folder))).diagnostics[0].code).toBe('file-exists');
    expect(readdirSync(folder)).toEqual(['it.md']);
    expect(readFileSync(join(folder, 'it.md'), 'utf8')).toBe('# Mine');
    expect((await failureOf(pagesOf({ readme: {} }))).message).toContain('readme.md');
  });

  test('--check exits 3 for a page that is behind, and writes nothing', async () => {
    const project = tempProject({ from: 'examples/quickstart' });
    await project.ok('provider docs demo.ts --out ../docs', { cwd: 'providers' });
    const before = project.read('docs/site.md');
    project.edit('providers/demo.ts', 'The heading', 'The title');
    const { code, json } = await project.run('provider docs providers/demo.ts --check --json');
    expect([code, json.changes]).toEqual([3, [{ path: 'site.md', action: 'update' }]]);
    expect(project.read('docs/site.md')).toBe(before);
  });
});

test('a Terraform provider gets pages, and its place in the editor schema', async () => {
  const project = tempProject({
    files: { 'holdfast.toml': `[terraform.lab]\npath = ${JSON.stringify(LAB_PROVIDER)}` },
  });
  await project.ok('provider docs lab');
  expect(project.read('docs/thing.md')).toMatch(/\| `name` \| string.* Required \| What people call it/);
  const validate = new Ajv({ strict: false }).compile((await project.ok('types lab --json-schema')).json);
  const accepts = (config) => validate({ provider: 'lab', resource: 'thing', name: 'a', config });
  expect([accepts({ name: 'a' }), accepts({ name: 'a', nmae: 'a' })]).toEqual([true, false]);
});
