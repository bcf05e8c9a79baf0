import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { buildProgram } from '../../src/cli/program.js';
import { tempProject } from '../support/cli.js';

const STACK = /^\s+at .*:\d+:\d+/m;
const config = (name: string, data: string) =>
  `provider: holdfast\nresource: config\nname: ${name}\nconfig:\n  data: ${data}\n`;

test('reports the mistakes of all files together, each with its place and a next step', async () => {
  const project = tempProject({
    from: 'test/fixtures/shop',
    files: {
      'resources/a.yaml': [
        'provider: locl\nresource: file\nname: a\n',
        'provider: local\nresource: fiel\nname: b\n',
        'provider: shop\nresource: database\nname: c\nconfig:\n  name: ccc\n  size_gb: 1\n  pasword: hunter2hunter2\n',
        'provider: shop\nresource: app\nname: d\nconfig:\n  database_url: x\n  database: { provider: holdfast, resource: config, name: twice }\n',
        config('missing', '${holdfast/config/nowhere.outputs.data}'),
        config('output', '${shop/database/main.outputs.hots}'),
        config('twice', '1'),
      ].join('---\n'),
      'resources/b.yaml': [
        config('twice', '2'),
        config('hen', '${holdfast/config/egg.outputs.data}'),
        config('egg', '${holdfast/config/hen.outputs.data}'),
      ].join('---\n'),
    },
    env: { ORDERS_PASSWORD: 'x' },
  });
  const { code, json, stderr } = await project.run('apply --yes --json');

  expect(code).toBe(2);
  expect(json.diagnostics.map(({ file, line, column }: any) => `${file}:${line}:${column}`)).toEqual([
    ...['1:11', '6:11', '14:12', '15:3', '22:13', '28:9', '34:9'].map((place) => `resources/a.yaml:${place}`),
    expect.stringMatching(/^resources\/b.yaml:[13]:/),
    expect.stringMatching(/^resources\/b.yaml:1[17]:/),
  ]);
  for (const one of json.diagnostics) {
    expect(Object.keys(one)).toEqual(['code', 'message', 'file', 'line', 'column', 'path', 'hint']);
    expect(stderr).toContain(`[${one.code}] ${one.message}`);
    expect(stderr).toContain(`Hint: ${one.hint}`);
  }
  expect(stderr).toMatch(/config\/(hen|egg) \S+ holdfast\/config\/\w+ \S+ holdfast\/config\/\1/);
  expect(stderr).toContain('  1 | provider: locl\n    |           ^^^^\n');
  expect(stderr).toContain('  15 |   pasword: …\n     |   ^^^^^^^\n');
  expect(stderr).not.toContain('hunter2');
  expect(stderr).not.toMatch(STACK);
  expect([project.exists('cloud'), project.exists('.holdfast')]).toEqual([false, false]);
});

test('quotes no value from a line with a syntax error', async () => {
  const project = tempProject({
    files: {
      'resources/a.yaml': config('a', '"hunter2hunter2 \\q"'),
      'resources/b.json': '{"provider":"holdfast","config":{"data":"hunter2hunter2",}',
      'resources/c.yaml': `${config('c', '|')}    line\n\thunter2hunter2\n`,
    },
  });
  const { code, stderr } = await project.run('validate');
  expect(code).toBe(2);
  for (const place of ['a.yaml:5:', 'b.json:1:', 'c.yaml:7:']) expect(stderr).toContain(place);
  expect(stderr).not.toContain('hunter2');
});

test('reads other encodings, line ends and extensions like clean files, and standard input', async () => {
  const project = tempProject({
    files: {
      'resources/bom.YAML': `\ufeff${config('bom', 'café').replaceAll('\n', '\r\n')}`,
      'resources/wide.yml': Buffer.from(`\ufeff${config('wide', 'café')}`, 'utf16le'),
    },
  });
  const { changes } = await project.json('plan resources -', { input: config('piped', 'café') });
  expect(changes.map(({ fields }: any) => fields[0].after)).toEqual(['café', 'café', 'café']);
  expect(project.exists('.holdfast')).toBe(false);
});

test('names a provider module that does not load', async () => {
  const project = tempProject({
    files: {
      'holdfast.toml': 'providers = ["./syntax.ts", "./throws.mjs", "./absent.ts"]',
      'syntax.ts': 'export const = 1;',
      'throws.mjs': 'console.log("loading"); throw new Error("No such luck.");',
      'resources/a.yaml': config('a', '1'),
    },
  });
  const { code, json, stderr } = await project.run('plan --json');
  expect(code).toBe(2);
  expect(json.diagnostics).toHaveLength(3);
  expect(stderr).toContain('No such luck.');
  expect(stderr).not.toMatch(STACK);
});

test.each([
  ['aply', 'invalid-usage', 'Did you mean apply?'],
  ['help aply', 'invalid-usage', 'Did you mean apply?'],
  ['apply -auto-approve', 'invalid-usage', 'Use --yes.'],
  ['plan -out=release.plan', 'invalid-usage', 'two dashes: --out.'],
  ['state rm a/b/c', 'invalid-usage', 'holdfast forget'],
  ['cancel 123456 --all', 'invalid-usage', '--all takes no run'],
  ['list --state redy', 'invalid-usage', 'pending, processing, ready'],
  ['get', 'invalid-usage', "argument 'address'"],
  ['get a/b/c', 'unknown-resource', 'holdfast list'],
  ['logs nonsense', 'invalid-address', 'provider/resource/name'],
  ['cancel 123456', 'unknown-run', 'holdfast runs'],
  ['types local/fiel', 'unknown-type', 'Did you mean "file"?'],
  ['apply --concurrency lots', 'invalid-setting', '--concurrency'],
  ['apply nowhere.yaml --yes', 'path-not-found', 'nowhere.yaml'],
  ['apply', 'confirmation-required', '--yes'],
  ['apply --commit --yes', 'not-in-git', 'git init'],
  ['drift --every 10', 'invalid-usage', 'with a unit'],
  ['approve', 'not-awaiting-approval', '--await-approval'],
])('refuses "holdfast %s"', async (args, expected, words) => {
  const project = tempProject({ files: { 'resources/a.yaml': config('a', '1') } });
  const { code, json, stderr } = await project.run(`${args} --json`);
  expect([code, json.diagnostics[0].code]).toEqual([2, expected]);
  expect(stderr).toContain(words);
  expect(project.exists('.holdfast')).toBe(false);
});

test('outside a project, says how to start one', async () => {
  const { code, stderr } = await tempProject().run('plan');
  expect([code, stderr]).toEqual([2, expect.stringContaining('"holdfast init"')]);
});

test('says why Temporal cannot be had, and stages nothing', async () => {
  const hangsUp = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(hangsUp, 'listening');
  onTestFinished(() => void hangsUp.close());
  const { port } = hangsUp.address() as AddressInfo;
  const project = tempProject({ files: { 'resources/a.yaml': config('a', '1') } });

  const causes = [
    [{ TEMPORAL_ADDRESS: `127.0.0.1:${port}` }, `Cannot reach Temporal at 127.0.0.1:${port}`],
    [{ HOLDFAST_TEMPORAL_BIN: project.path('no-temporal') }, 'HOLDFAST_TEMPORAL_BIN'],
    [{ HOLDFAST_TEMPORAL_PORT: String(port) }, String(port)],
  ] as const;
  await Promise.all(
    causes.map(async ([env, words]) => {
      const { code, stderr } = await project.run('apply --yes', { env });
      expect([1, 2]).toContain(code);
      expect(stderr).toContain(words);
      expect(stderr).toContain('Hint:');
      expect(stderr).not.toMatch(STACK);
    }),
  );
  expect(await project.json('list')).toEqual([]);
});

test('every command has help with an example, in 80 columns', async () => {
  const commands = (await buildProgram(() => true)).commands.flatMap((one) => [one, ...one.commands]);
  expect(commands.length).toBeGreaterThanOrEqual(20);
  for (const command of commands) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toMatch(new RegExp(`Examples?:\\n.*holdfast (\\w+ )?${command.name()}`));
    expect(help).not.toMatch(/.{81}/);
  }
  expect((await tempProject().ok('help apply')).stdout).toContain('--prune');
});
