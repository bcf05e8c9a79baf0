import { existsSync, readdirSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { tempProject } from '../support/cli.js';
import { contents, fill, keyOf, sqlitePlace, usePlaces } from './places.js';

const { place, server } = usePlaces();

/** Runs the built command on a place's store. */
const commandsOn = (here, env = {}) =>
  tempProject({ env: { ...here.env, HOLDFAST_STORE: here.url ?? here.file, ...env } });

test('a pipe from export to import moves a project to PostgreSQL, whose password is never shown', async () => {
  const [laptop, team, key] = [sqlitePlace(), await place('postgres'), { HOLDFAST_KEY: keyOf(1) }];
  await fill(await laptop.open(key));
  const [from, to] = [commandsOn(laptop, key), commandsOn(team, key)];
  const backup = await from.ok('state export');
  expect(backup.stderr).toBe('Exported 521 resources.\n');

  const imported = await to.ok('state import -', { input: backup.stdout });
  expect(imported.stdout).toContain('Imported 521 resources into postgres://postgres@127.0.0.1');
  expect(await contents(await team.open(key))).toEqual(await contents(await laptop.open(key)));
  expect(await to.json('state export backup.jsonl')).toEqual({ file: 'backup.jsonl', resources: 521, skipped: [] });
  const [again, status] = await Promise.all([to.run('state import backup.jsonl --json'), to.ok('status')]);
  expect([again.code, again.json.diagnostics]).toMatchObject([2, [{ code: 'store-not-empty' }]]);
  expect(status.stdout).toMatch(/postgres:\S+\n.*521 pending/);
  expect(imported.output + again.output + status.output).not.toContain(server().password);
});

test('an export whose reader has left fails', async () => {
  const here = sqlitePlace();
  await fill(await here.open());
  const running = commandsOn(here).start('state export');
  running.child.stdout.destroy();
  expect(await running.ended).toMatchObject({ code: 1, stderr: expect.stringContaining('not written to its end') });
});

test('a change of key may be killed at any stage, and everything still opens', async () => {
  const here = sqlitePlace();
  const first = await here.open();
  await fill(first, 1500);
  const held = await contents(first);
  await first.close();
  const project = commandsOn(here);
  const keyOfStore = async () => (await here.sql('select key_fingerprint from holdfast_projects'))[0].key_fingerprint;
  const keyFiles = () => readdirSync(here.keys).filter((name) => /^key-\w+$/.test(name)).length;
  const stages = {
    keySaved: (before) => keyFiles() > before.keyFiles,
    writing: () => existsSync(`${here.file}-wal`) && statSync(`${here.file}-wal`).size > 0,
    committed: async (before) => (await keyOfStore().catch(() => before.key)) !== before.key,
  };
  for (const reached of Object.values(stages)) {
    const before = { keyFiles: keyFiles(), key: await keyOfStore() };
    const running = project.start('state rekey');
    while (running.child.exitCode === null && !(await reached(before))) await sleep(2);
    expect((await running.kill('SIGKILL')).stderr).toBe('');
    const store = await here.open();
    expect(await contents(store)).toEqual(held);
    await store.close();
  }
  expect(await keyOfStore()).not.toBe(first.cipher.fingerprint);
});

test('a change of key that is killed just before its commit leaves the old key in force', async () => {
  const here = await place('postgres');
  const store = await here.open();
  await fill(store, 3);
  const held = await contents(store);
  await here.sql(`create function stall() returns trigger language plpgsql as $$ begin perform pg_sleep(600); end $$;
    create trigger stall before update on holdfast_projects execute function stall()`);
  const running = commandsOn(here).start('state rekey');
  const stalled = "from pg_stat_activity where wait_event = 'PgSleep'";
  await expect.poll(() => here.sql(`select 1 ${stalled}`)).toHaveLength(1);
  expect(readdirSync(here.keys)).toHaveLength(2);
  await running.kill('SIGKILL');
  await here.sql(`select pg_terminate_backend(pid) ${stalled}; drop trigger stall on holdfast_projects`);
  expect(await contents(store)).toEqual(held);
  expect((await commandsOn(here).ok('state rekey')).stdout).toContain(here.keys);
  expect(await contents(await here.open())).toEqual(held);
});

test('a plan that was saved before a change of key is applied while the old key is there', async () => {
  const project = commandsOn(sqlitePlace());
  project.write('resources/a.yaml', '{ provider: holdfast, resource: secret, name: a, config: { data: x } }');
  await project.ok('plan --out a.plan');
  expect(await project.json('state rekey')).toMatchObject({ changed: true });
  await project.ok('apply --yes a.plan');
  expect(await project.json('get holdfast/secret/a --show-secrets')).toMatchObject({ outputs: { data: 'x' } });
});
