import { execFileSync } from 'node:child_process';
import { chownSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { defineProvider, dependency, z } from 'holdfast';
import { database, databases, grant, role, schema } from 'holdfast/providers/postgres';
import { expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../support/postgres.js';
import { drive } from './drive.js';
import { oddName, quote, usePostgres } from './postgres-server.js';

const { sql, connect, settings, driveAs } = usePostgres();

const OURS = "FROM pg_stat_activity WHERE application_name = 'holdfast'";

test('settings come from the standard variables', async () => {
  const { host, port, password } = settings();
  const env = { PGHOST: host, PGPORT: String(port), PGUSER: 'limited', PGPASSWORD: password, PGSSLMODE: 'disable' };
  const { create } = await drive({ env });
  expect(await create(database, { name: oddName() })).toMatchObject({ owner: 'limited' });
});

test.each([
  [{ password: 'not-the-password' }, /authentication failed/],
  [{ password: '' }, /none is set/],
  [{ database: 'missing' }, /"missing" does not exist/],
  [{ sslmode: 'require' }, /does not support SSL/],
])('%j fails for good, and is not taken for absence', async (wrong, message) => {
  const { read } = await driveAs('postgres', wrong);
  const config = { database: 'a', name: 'b' };
  const error = await read(schema, config, { ...config, owner: 'c', oid: 1 }).catch((thrown) => thrown);
  expect(error).toMatchObject({ message: expect.stringMatching(message), retryable: false });
  expect(inspect(error, { depth: null })).not.toContain(wrong.password || settings().password);
});

test('a server that has stopped is worth another attempt', async () => {
  const { stop, host, port, user, password } = await startPostgres();
  const { create, read, remove } = await drive({ settings: { postgres: { host, port, user, password } } });
  const outputs = await create(role, { name: 'a' }).finally(stop);
  await expect(read(role, { name: 'a' }, outputs)).rejects.toMatchObject({ retryable: true });
  await expect(remove(role, { name: 'a' }, outputs)).rejects.toMatchObject({ retryable: true });
});

test('it gets over having its idle connections ended', async () => {
  const { data } = await driveAs('postgres');
  await data(databases, {});
  expect(await sql(`SELECT pg_terminate_backend(pid, 60000) ${OURS}`)).not.toEqual([]);
  expect((await data(databases, {})).names).toContain('postgres');
});

test('100 calls at once, on one catalog row, stay within the pool', async () => {
  await sql(`CREATE ROLE narrow LOGIN CREATEROLE CREATEDB CONNECTION LIMIT 12 PASSWORD '${settings().password}'`);
  const { create } = await driveAs('narrow');
  const home = await create(database, { name: oddName() });
  const names = Array.from({ length: 100 }, oddName);
  const target = { database: home.name, object_type: 'schema', schema: 'public', privileges: ['CREATE'] };
  await Promise.all(names.map((name) => create(role, { name }, { name })));
  await Promise.all(names.map((name) => create(grant, { ...target, role: name }, { name })));
  const granted = "SELECT FROM unnest($1::text[]) r WHERE has_schema_privilege(r, 'public', 'CREATE')";
  expect(await sql(granted, [names], { database: home.name })).toHaveLength(100);
});

test('a CREATE DATABASE that outlives its attempt is recognised by the next', async () => {
  const { create } = await driveAs('postgres');
  const config = { name: oddName() };
  const blocker = await connect();
  onTestFinished(() => blocker.end());
  await blocker.query("BEGIN; COMMENT ON DATABASE template0 IS 'locked'");

  const timeUp = new AbortController();
  let checkpointed;
  const checkpoint = async (outputs) => void (checkpointed = outputs);
  const onCreate = (context) =>
    database.onCreate(Object.create(context, { signal: { value: timeUp.signal }, checkpoint: { value: checkpoint } }));
  const doomed = await driveAs('postgres');
  const first = doomed.create({ ...database, onCreate }, config).catch((error) => error);
  const waiting = () => sql(`SELECT pid ${OURS} AND wait_event_type = 'Lock'`);
  await expect.poll(waiting).toHaveLength(1);
  timeUp.abort();
  expect(await first).toMatchObject({ retryable: true });

  const second = create(database, config, { checkpointed });
  await expect.poll(waiting).toHaveLength(2);
  await blocker.query('ROLLBACK');
  expect(await second).toMatchObject(checkpointed);
});

test('a password is not sent as plain text', async () => {
  const { create } = await driveAs('postgres');
  const config = { name: oddName() };
  const outputs = await create(role, config);
  const blocker = await connect();
  onTestFinished(() => blocker.end());
  await blocker.query(`BEGIN; ALTER ROLE ${quote(config.name)} LOGIN`);

  const { update } = await driveAs('postgres');
  const outcome = update(role, config, { ...config, password: 'plain-password' }, outputs).catch((error) => error);
  const waiting = () => sql(`SELECT query ${OURS} AND wait_event_type = 'Lock'`);
  await expect.poll(waiting).toHaveLength(1);
  const [{ query }] = await waiting();
  expect(query).toContain("PASSWORD E'SCRAM-SHA-256$");
  expect(query).not.toContain('plain-password');

  await blocker.query('COMMIT');
  expect(await outcome).toMatchObject({ message: expect.stringContaining('tuple concurrently'), retryable: true });
});

test("a dependent runs SQL through a database's query method", async () => {
  const seed = defineProvider('app').resource('seed', {
    config: z.object({ database: dependency(database), text: z.string() }),
    outputs: z.object({ stored: z.string() }),
    async onCreate({ config }) {
      const { query } = await config.database.resolve();
      await query('CREATE TABLE notes (stored text); CREATE INDEX ON notes (stored)');
      return (await query('INSERT INTO notes VALUES ($1) RETURNING stored', [config.text]))[0];
    },
    onUpdate: ({ outputs }) => outputs,
    onDelete: () => undefined,
  });
  const { create } = await driveAs('limited');
  const config = { name: oddName() };
  const dependencies = { database: { config, outputs: await create(database, config) } };
  const stored = oddName();
  expect(await create(seed, { text: stored }, { dependencies })).toEqual({ stored });
  expect(await sql('TABLE notes', [], { database: config.name })).toEqual([{ stored }]);
});

test('each sslmode checks as much as it promises', async () => {
  const [{ data_directory }] = await sql('SHOW data_directory');
  const [key, certificate] = ['server.key', 'server.crt'].map((name) => join(data_directory, name));
  const request = 'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=elsewhere.test'.split(' ');
  execFileSync('openssl', [...request, '-keyout', key, '-out', certificate], { stdio: 'ignore' });
  const { uid, gid } = statSync(data_directory);
  chownSync(key, uid, gid);
  const setTls = async (value) => {
    await sql(`ALTER SYSTEM SET ssl = ${value}`);
    await sql('SELECT pg_reload_conf()');
    await expect.poll(() => sql('SHOW ssl')).toEqual([{ ssl: value }]);
  };
  await setTls('on');

  async function outcome(sslmode, more = {}) {
    const { data, harness } = await driveAs('postgres', { sslmode, ...more });
    await expect.poll(() => sql(`SELECT ${OURS}`)).toEqual([]);
    const error = await data(databases, {}).then(undefined, (thrown) => thrown);
    if (error instanceof Error) return error.retryable ? 'retried' : 'refused';
    const [{ ssl }] = await sql(`SELECT ssl FROM pg_stat_ssl WHERE pid IN (SELECT pid ${OURS})`);
    await harness.close();
    return ssl ? 'encrypted' : 'plain';
  }
  expect(await outcome('disable')).toBe('plain');
  expect(await outcome('prefer')).toBe('encrypted');
  expect(await outcome('require')).toBe('encrypted');
  expect(await outcome('verify-ca')).toBe('refused');
  expect(await outcome('verify-ca', { sslrootcert: certificate })).toBe('encrypted');
  expect(await outcome('verify-full', { sslrootcert: certificate })).toBe('refused');
  await setTls('off');
});
