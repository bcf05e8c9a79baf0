import { database, extension, grant, role, schema } from 'holdfast/providers/postgres';
import { describe, expect, test } from 'vitest';
import { CRASHES, NOT_OURS } from './drive.js';
import { oddName, quote, usePostgres, USERS } from './postgres-server.js';

const { sql, driveAs } = usePostgres();

/** For each type: a config, and how somebody else would make, drop and look for the same object. */
const KINDS = {
  role: (name) => ({
    type: role,
    config: { name },
    make: `CREATE ROLE ${quote(name)}`,
    drop: `DROP ROLE ${quote(name)}`,
    find: ['SELECT FROM pg_roles WHERE rolname = $1', [name]],
  }),
  database: (name) => ({
    type: database,
    config: { name },
    make: `CREATE DATABASE ${quote(name)}`,
    drop: `DROP DATABASE ${quote(name)}`,
    find: ['SELECT FROM pg_database WHERE datname = $1', [name]],
  }),
  schema: (name, home) => ({
    type: schema,
    config: { database: home, name },
    make: `CREATE SCHEMA ${quote(name)}`,
    drop: `DROP SCHEMA ${quote(name)}`,
    find: ['SELECT FROM pg_namespace WHERE nspname = $1', [name]],
  }),
  extension: (_name, home) => ({
    type: extension,
    config: { database: home, name: 'tcn' },
    make: 'CREATE EXTENSION tcn',
    drop: 'DROP EXTENSION tcn',
    find: ["SELECT FROM pg_extension WHERE extname = 'tcn'", []],
  }),
  grant: (_name, home) => ({
    type: grant,
    config: { role: 'pg_monitor', database: home, object_type: 'schema', schema: 'public', privileges: ['CREATE'] },
    make: 'GRANT CREATE ON SCHEMA public TO pg_monitor',
    drop: 'REVOKE CREATE ON SCHEMA public FROM pg_monitor',
    find: ["SELECT WHERE has_schema_privilege('pg_monitor', 'public', 'CREATE')", []],
  }),
};

const homes = {};

async function setUp(user, kind) {
  if (homes[user] === undefined) {
    homes[user] = oddName();
    await sql(`CREATE DATABASE ${quote(homes[user])}`, [], { user });
  }
  const { type, config, make, drop, find } = KINDS[kind](oddName(), homes[user]);
  const run = (text, values) => sql(text, values, { user, database: homes[user] });
  const exists = async () => (await run(...find)).length > 0;
  if (await exists()) await run(drop);
  return { ...(await driveAs(user)), type, config, exists, make: () => run(make), drop: () => run(drop) };
}

describe.each(USERS.flatMap((user) => Object.keys(KINDS).map((kind) => [kind, user])))('%s, as %s', (kind, user) => {
  test('is created, imported by its identity, and deleted twice', async () => {
    const { type, config, exists, create, read, load, remove } = await setUp(user, kind);
    const outputs = await create(type, config);
    expect(await exists()).toBe(true);
    expect(await read(type, config, outputs)).toBeDefined();
    expect(await load(type, type.identity({ config, outputs }))).toMatchObject({ config, outputs });
    await remove(type, config, outputs);
    await remove(type, config, outputs);
    expect(await exists()).toBe(false);
    expect(await read(type, config, outputs)).toBeUndefined();
  });

  test("somebody else's is refused until it is adopted", async () => {
    const { type, config, exists, make, create, remove } = await setUp(user, kind);
    await make();
    await expect(create(type, config)).rejects.toMatchObject(NOT_OURS);
    await remove(type, config, await create(type, config, { adopt: true }));
    expect(await exists()).toBe(false);
  });

  test.each(CRASHES)('a create cut off %s is finished by the next attempt', async (at) => {
    const { type, config, exists, create, crash, read } = await setUp(user, kind);
    const outputs = await create(type, config, await crash(type, config, at));
    expect(await exists()).toBe(true);
    expect(await read(type, config, outputs)).toBeDefined();
  });

  test('destroy removes what a cut-off create made', async () => {
    const { type, config, exists, crash, remove } = await setUp(user, kind);
    const { checkpointed } = await crash(type, config, 'before the reply');
    expect(await exists()).toBe(true);
    await remove(type, config, checkpointed);
    expect(await exists()).toBe(false);
  });

  test("a checkpoint whose create took no effect gives no claim on somebody else's", async () => {
    const { type, config, exists, make, create, crash, remove } = await setUp(user, kind);
    const retry = await crash(type, config, 'after the checkpoint');
    await make();
    await expect(create(type, config, retry)).rejects.toMatchObject(NOT_OURS);
    await remove(type, config, retry.checkpointed);
    expect(await exists()).toBe(true);
  });
});

test.each(['role', 'database', 'schema', 'extension'])('a %s that took the name of ours is not ours', async (kind) => {
  const { type, config, exists, make, drop, create, read, update, remove } = await setUp('postgres', kind);
  const outputs = await create(type, config);
  await drop();
  await make();
  expect(await read(type, config, outputs)).toBeUndefined();
  await expect(update(type, config, config, outputs)).rejects.toThrow(/is gone/);
  await remove(type, config, outputs);
  expect(await exists()).toBe(true);
});

test.each(['schema', 'extension', 'grant'])('a %s is gone with its database', async (kind) => {
  const { create, read, remove } = await driveAs('postgres');
  const home = oddName();
  await sql(`CREATE DATABASE ${quote(home)}`);
  const { type, config } = KINDS[kind](oddName(), home);
  const outputs = await create(type, config);
  await sql(`DROP DATABASE ${quote(home)}`);
  expect(await read(type, config, outputs)).toBeUndefined();
  await remove(type, config, outputs);
  await expect(create(type, config, { name: 'again' })).rejects.toMatchObject({ field: 'database' });
});
