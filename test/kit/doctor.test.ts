import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { chmodSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { signPackage } from '../../src/engine/signed-package.js';
import { examine } from '../../src/runtime/doctor.js';
import { openStore } from '../../src/runtime/open-store.js';
import { loadSettings } from '../../src/runtime/settings.js';
import { tempProject } from '../support/cli.js';
import { startTemporal, temporalBinary } from '../support/temporal.js';
import { LAB_PROVIDER } from '../terraform/plugin-lab.js';

/** A project whose user folders are inside it, so that a write to any of them would show. */
function isolated(options = {}) {
  const project = tempProject(options);
  Object.assign(project.env, { XDG_CONFIG_HOME: project.path('config'), XDG_CACHE_HOME: project.path('cache') });
  return project;
}

function snapshot(project) {
  const paths = readdirSync(project.root, { recursive: true, encoding: 'utf8' })
    // Any reader of a SQLite file takes its locks in this one.
    .filter((path) => !path.endsWith('-shm'))
    .sort();
  return paths.map((path) => [
    path,
    statSync(project.path(path)).isFile() && readFileSync(project.path(path), 'base64'),
  ]);
}

async function findings(project, env = {}) {
  const before = snapshot(project);
  const all = [];
  for await (const finding of examine({ cwd: project.root, env: { ...project.env, ...env } })) all.push(finding);
  expect(snapshot(project)).toEqual(before);
  for (const { status, hint } of all) if (['failed', 'warning'].includes(status)) expect(hint).toBeTruthy();
  return all;
}

const verdict = async (check, project, env = {}) => (await findings(project, env)).find((one) => one.check === check);

async function withStore() {
  const project = isolated();
  await (await openStore(await loadSettings({ cwd: project.root, env: project.env }), { create: true })).close();
  return project;
}

test('a sound project passes, and nothing is written', async () => {
  const project = isolated({ from: 'examples/quickstart', env: { HOLDFAST_TEMPORAL_BIN: await temporalBinary() } });
  const before = snapshot(project);
  const { ok, checks } = await project.json('doctor');
  expect(snapshot(project)).toEqual(before);
  expect(ok).toBe(true);
  expect(checks.map(({ check, status }) => `${status} ${check}`)).toEqual(
    ['node', 'settings', 'temporal', 'store', 'key', 'provider ./providers/demo.ts', 'providers'].map(
      (name) => `ok ${name}`,
    ),
  );
});

test('bad settings fail with their place and a hint, and the rest is skipped', async () => {
  const { code, stdout } = await isolated({ files: { 'holdfast.toml': '\nconcurency = 1' } }).run('doctor');
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /failed +settings: holdfast\.toml:2:1: .*\n +Hint: Did you mean "concurrency"\?\nskipped temporal/,
  );
});

test('a Node that cannot require a module is refused before any check', async () => {
  const { code, stderr } = await isolated({}).run('doctor', {
    env: { NODE_OPTIONS: '--no-experimental-require-module' },
  });
  expect([code, stderr]).toEqual([2, expect.stringContaining('Holdfast needs Node 20.19')]);
});

test("Temporal's CLI is looked for and tried, but not fetched", async () => {
  const project = isolated({ files: { other: '#!/bin/sh\necho hello\n' } });
  chmodSync(project.path('other'), 0o755);
  expect(await verdict('temporal', project)).toMatchObject({ status: 'warning' });
  for (const HOLDFAST_TEMPORAL_BIN of ['./absent', './other']) {
    expect(await verdict('temporal', project, { HOLDFAST_TEMPORAL_BIN })).toMatchObject({ code: 'temporal-missing' });
  }
});

test('a cluster must answer and have the namespace', async () => {
  const server = await startTemporal();
  onTestFinished(server.stop);
  const project = isolated({ env: { TEMPORAL_ADDRESS: server.address } });
  expect(await verdict('temporal', project)).toMatchObject({ status: 'ok' });
  expect(await verdict('temporal', project, { TEMPORAL_NAMESPACE: 'nope' })).toMatchObject({
    code: 'namespace-missing',
  });
  await server.stop();
  expect(await verdict('temporal', project)).toMatchObject({ code: 'temporal-unreachable' });
});

test('the key must be sound, private and that of the store', async () => {
  const project = await withStore();
  expect((await verdict('key', project)).message).toContain('opens the store');
  const other = randomBytes(32).toString('base64');
  const wrong = await findings(project, { HOLDFAST_KEY: other });
  expect(wrong.slice(3, 5)).toMatchObject([
    { check: 'store', status: 'skipped' },
    { check: 'key', code: 'wrong-key' },
  ]);
  expect(JSON.stringify(wrong)).not.toContain(other);
  expect(await verdict('key', project, { HOLDFAST_KEY: 'short' })).toMatchObject({ code: 'invalid-store-key' });
  chmodSync(project.path('config/holdfast/key'), 0o644);
  expect(await verdict('key', project)).toMatchObject({ status: 'warning' });
  rmSync(project.path('config/holdfast/key'));
  expect(await verdict('key', project)).toMatchObject({ code: 'missing-key' });
});

test('a store that is damaged, or cannot be made, fails', async () => {
  const project = isolated({ files: { '.holdfast/store.db': 'not a database', file: '' } });
  expect(await verdict('store', project)).toMatchObject({ code: 'store-damaged' });
  expect(await verdict('store', project, { HOLDFAST_STORE: 'file/store.db' })).toMatchObject({
    code: 'store-unavailable',
  });
});

test('each provider is judged alone, and then all together', async () => {
  const sound = `import { defineProvider } from 'holdfast'; export const acme = defineProvider('acme');`;
  const untrusted = signPackage({ provides: [], imports: [], code: '' }, generateKeyPairSync('ed25519').privateKey);
  const project = isolated({
    files: {
      'holdfast.toml': 'providers = ["./a.ts", "./broken.ts", "./absent.ts", "./b.hfp", "./again.ts"]',
      'a.ts': sound,
      'again.ts': sound,
      'broken.ts': 'throw new Error("Boom");',
      'b.hfp': untrusted,
    },
  });
  expect((await findings(project)).slice(5).map(({ check, code }) => [check, code])).toEqual([
    ['provider ./a.ts', undefined],
    ['provider ./broken.ts', 'provider-not-loaded'],
    ['provider ./absent.ts', 'provider-not-loaded'],
    ['provider ./b.hfp', 'package-untrusted'],
    ['provider ./again.ts', undefined],
    ['providers', 'duplicate-provider'],
  ]);
});

test('a Terraform provider is started, but not installed', async () => {
  const tables = {
    lab: `path = ${JSON.stringify(LAB_PROVIDER)}`,
    absent: 'path = "./absent"',
    other: 'path = "./other"',
    later: 'source = "acme/later"\nmirror = "./mirror"',
  };
  const settings = Object.entries(tables).map(([name, lines]) => `[terraform.${name}]\n${lines}\n`);
  const project = isolated({ files: { 'holdfast.toml': settings.join(''), other: '#!/bin/sh\nexit 1\n' } });
  chmodSync(project.path('other'), 0o755);
  expect((await findings(project)).slice(5).map(({ check, status }) => `${status} ${check}`)).toEqual([
    'ok provider terraform.lab',
    'failed provider terraform.absent',
    'failed provider terraform.other',
    'warning provider terraform.later',
    'ok providers',
  ]);
});

test('the command does not start on a Node that cannot require a module, as old ones cannot', async () => {
  const env = { NODE_OPTIONS: '--no-experimental-require-module' };
  const { code, stdout, stderr } = await isolated({}).run('doctor', { env });
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toContain('Holdfast needs Node 20.19, or 22.12 or later.');
});
