import { appDatabase, database, databases, extension, grant, role, schema } from 'holdfast/providers/postgres';
import { describe, expect, onTestFinished, test } from 'vitest';
import { NOT_OURS } from './drive.js';
import { oddName, quote, usePostgres, USERS } from './postgres-server.js';

const { sql, connect, driveAs } = usePostgres();

describe.each(USERS)('as %s', (user) => {
  async function setUp() {
    const driver = await driveAs(user);
    const newRole = async () => (await driver.create(role, { name: oddName() })).name;
    const newDatabase = async () => (await driver.create(database, { name: oddName(), owner: await newRole() })).name;
    return { ...driver, newRole, newDatabase };
  }

  test('a role signs in with its current password only', async () => {
    const { create, update } = await setUp();
    const first = { name: oddName(), login: true, password: `p'a"ss\\ \uFB01\u00A0\u00ADé` };
    const signIn = (password) => sql('SELECT current_user AS name', [], { user: first.name, password });
    const outputs = await create(role, first);
    expect(await signIn(first.password)).toEqual([{ name: first.name }]);

    const second = { ...first, password: 'second-password' };
    await update(role, first, second, outputs);
    await expect(signIn(first.password)).rejects.toMatchObject({ code: '28P01' });
    expect(await signIn(second.password)).toHaveLength(1);

    await update(role, second, { name: first.name, login: true }, outputs);
    await expect(signIn(second.password)).rejects.toMatchObject({ code: '28P01' });
  });

  test("drift in a role's attributes and memberships is seen and repaired", async () => {
    const { create, read, update, newRole } = await setUp();
    const [wanted, unwanted] = [await newRole(), await newRole()];
    const config = { name: oddName(), create_database: true, connection_limit: 3, member_of: [wanted] };
    const outputs = await create(role, config);
    expect((await read(role, config, outputs)).config).toMatchObject(config);

    const name = quote(config.name);
    await sql(`ALTER ROLE ${name} LOGIN NOCREATEDB CONNECTION LIMIT 9`);
    await sql(`REVOKE ${quote(wanted)} FROM ${name}; GRANT ${quote(unwanted)} TO ${name}`, [], { user });
    const drifted = { login: true, create_database: false, connection_limit: 9, member_of: [unwanted] };
    expect((await read(role, config, outputs)).config).toMatchObject(drifted);

    await update(role, config, config, outputs);
    const rows = await sql(
      `SELECT rolcanlogin, rolcreatedb, rolconnlimit, pg_has_role(oid, $2, 'MEMBER') AS wanted,
         pg_has_role(oid, $3, 'MEMBER') AS unwanted FROM pg_roles WHERE rolname = $1`,
      [config.name, wanted, unwanted],
    );
    expect(rows).toEqual([{ rolcanlogin: false, rolcreatedb: true, rolconnlimit: 3, wanted: true, unwanted: false }]);
  });

  test('a role that cannot be finished is not left half made', async () => {
    const { create } = await setUp();
    const name = oddName();
    await expect(create(role, { name, member_of: ['nobody'] })).rejects.toMatchObject({ code: 'config-error' });
    expect(await sql('SELECT FROM pg_roles WHERE rolname = $1', [name])).toEqual([]);
  });

  test('a database changes owner, and its owner cannot be deleted before it', async () => {
    const { create, read, update, remove, data, newRole } = await setUp();
    const heir = await create(role, { name: oddName() });
    const first = { name: oddName(), owner: await newRole(), encoding: 'LATIN1', locale: 'C' };
    const second = { ...first, owner: heir.name, connection_limit: 7 };
    const outputs = await update(database, first, second, await create(database, first));
    const rows = await sql('SELECT datdba, encoding, datconnlimit FROM pg_database WHERE datname = $1', [first.name]);
    expect(rows).toEqual([{ datdba: heir.oid, encoding: 8, datconnlimit: 7 }]);
    expect((await read(database, second, outputs)).config).toEqual({ owner: heir.name, connection_limit: 7 });
    expect(await data(databases, { owner: heir.name })).toEqual({ names: [first.name] });
    await expect(remove(role, { name: heir.name }, heir)).rejects.toMatchObject({
      message: expect.stringContaining('owner of database'),
      retryable: false,
    });
  });

  test('a schema goes to its owner, and its tables go only with force_destroy', async () => {
    const { create, read, update, remove, newRole, newDatabase } = await setUp();
    const config = { database: await newDatabase(), name: oddName(), owner: await newRole() };
    const inside = (text, values) => sql(text, values, { database: config.database });
    const outputs = await create(schema, config);
    const other = await newRole();
    await inside(`ALTER SCHEMA ${quote(config.name)} OWNER TO ${quote(user)}; CREATE TABLE ${quote(config.name)}.t ()`);
    expect((await read(schema, config, outputs)).config).toEqual({ owner: user });
    await update(schema, config, { ...config, owner: other }, outputs);
    const owner = 'SELECT pg_get_userbyid(nspowner) AS owner FROM pg_namespace WHERE nspname = $1';
    expect(await inside(owner, [config.name])).toEqual([{ owner: other }]);

    await expect(remove(schema, config, outputs)).rejects.toMatchObject({
      hint: expect.stringMatching(/force_destroy/),
    });
    await remove(schema, { ...config, force_destroy: true }, outputs);
    expect(await inside(owner, [config.name])).toEqual([]);
  });

  test('an extension is installed in the default schema and updated', async () => {
    const { create, read, update, newDatabase } = await setUp();
    const first = { database: await newDatabase(), name: 'citext', version: '1.5' };
    const installed = () =>
      sql("SELECT extversion, extnamespace::regnamespace AS schema FROM pg_extension WHERE extname = 'citext'", [], {
        database: first.database,
      });
    const outputs = await create(extension, first);
    expect(await installed()).toEqual([{ extversion: '1.5', schema: 'public' }]);
    expect((await read(extension, first, outputs)).config).toEqual({ version: '1.5' });
    expect(await update(extension, first, { ...first, version: '1.6' }, outputs)).toMatchObject({ version: '1.6' });
    expect(await installed()).toEqual([{ extversion: '1.6', schema: 'public' }]);
    await expect(create(extension, { ...first, name: 'nothing' })).rejects.toMatchObject({ code: 'config-error' });
  });

  test('a grant on all tables follows new tables and revokes what is not declared', async () => {
    const { create, read, update, remove, newRole, newDatabase } = await setUp();
    const target = { role: await newRole(), database: await newDatabase(), object_type: 'table', schema: oddName() };
    const config = { ...target, privileges: ['SELECT', 'INSERT'] };
    const inside = (text, values) => sql(text, values, { user, database: target.database });
    const [early, late] = [oddName(), oddName()].map((name) => `${quote(target.schema)}.${quote(name)}`);
    const allowed = async (table) => {
      const text = "SELECT p FROM unnest('{SELECT,INSERT,DELETE}'::text[]) p WHERE has_table_privilege($1, $2, p)";
      return (await inside(text, [target.role, table])).map((row) => row.p);
    };
    await inside(`CREATE SCHEMA ${quote(target.schema)}; CREATE TABLE ${early} ()`);
    const outputs = await create(grant, config);
    const observed = async () => (await read(grant, config, outputs)).config.privileges.toSorted();
    expect(await observed()).toEqual(['INSERT', 'SELECT']);

    await inside(`CREATE VIEW ${late} AS SELECT 1`);
    expect(await observed()).toEqual([]);
    await inside(`GRANT SELECT, INSERT, DELETE ON ${late} TO ${quote(target.role)}`);
    expect(await observed()).toEqual(['DELETE', 'INSERT', 'SELECT']);
    await update(grant, config, config, outputs);
    expect([await allowed(early), await allowed(late)]).toEqual([config.privileges, config.privileges]);

    await remove(grant, config, outputs);
    expect([await allowed(early), await allowed(late)]).toEqual([[], []]);
  });

  test('a grant on one sequence touches no other', async () => {
    const { create, newRole, newDatabase } = await setUp();
    const target = { role: await newRole(), database: await newDatabase(), object_type: 'sequence', schema: 'public' };
    const inside = (text, values) => sql(text, values, { user, database: target.database });
    await inside('CREATE SEQUENCE "One"; CREATE SEQUENCE one');
    await create(grant, { ...target, object: 'One', privileges: ['USAGE'] });
    const usable = `SELECT has_sequence_privilege($1, '"One"', 'USAGE') AS a, has_sequence_privilege($1, 'one', 'USAGE') AS b`;
    expect(await inside(usable, [target.role])).toEqual([{ a: true, b: false }]);
    await expect(create(grant, { ...target, object: 'two', privileges: ['USAGE'] })).rejects.toThrow(/does not exist/);
  });

  test("an app_database's URL signs in, follows a rotation, and nothing is left after it", async () => {
    const { create, update, remove } = await setUp();
    const first = { name: `${oddName()} @:&` };
    const outputs = await create(appDatabase, first);
    const run = (text, { connection_url }) => sql(text, [], { connectionString: connection_url });
    await run('CREATE TABLE orders AS SELECT current_user::text AS who, current_database()::text AS place', outputs);

    const second = { ...first, rotate_trigger: 'now' };
    const rotated = await update(appDatabase, first, second, outputs);
    expect(await run('TABLE orders', rotated)).toEqual([{ who: first.name, place: first.name }]);
    await expect(run('TABLE orders', outputs)).rejects.toMatchObject({ code: '28P01' });

    await remove(appDatabase, second, rotated);
    const left = 'SELECT FROM pg_roles WHERE rolname = $1 UNION ALL SELECT FROM pg_database WHERE datname = $1';
    expect(await sql(left, [first.name])).toEqual([]);
  });
});

test('a superuser sees a changed password as drift', async () => {
  const { create, read } = await driveAs('postgres');
  const config = { name: oddName(), password: 'declared-password' };
  const outputs = await create(role, config);
  await sql(`ALTER ROLE ${quote(config.name)} PASSWORD 'declared-password'`);
  expect((await read(role, config, outputs)).config).not.toHaveProperty('password');
  await sql(`ALTER ROLE ${quote(config.name)} PASSWORD 'another-password'`);
  expect((await read(role, config, outputs)).config.password).toBeNull();
  const limited = await driveAs('limited');
  expect((await limited.read(role, config, outputs)).config).not.toHaveProperty('password');
});

test('what a role gets by creating roles is not drift', async () => {
  const { create, load } = await driveAs('limited');
  await create(database, { name: oddName(), owner: (await create(role, { name: oddName() })).name });
  expect((await load(role, 'limited')).config.member_of).toEqual([]);
});

test('what the user may not do fails for good, even where the server only warns', async () => {
  const { create } = await driveAs('limited');
  await expect(create(role, { name: oddName(), superuser: true })).rejects.toMatchObject({ retryable: false });
  const config = { role: 'pg_monitor', database: 'postgres', object_type: 'database', privileges: ['CONNECT'] };
  await expect(create(grant, config)).rejects.toThrow(/did not change the privileges/);
});

test("the default privileges of public are somebody else's until adopted", async () => {
  const { create } = await driveAs('postgres');
  const { name } = await create(database, { name: oddName() });
  const config = { role: 'public', database: name, object_type: 'database', privileges: ['CONNECT'] };
  await expect(create(grant, config)).rejects.toMatchObject(NOT_OURS);
  await create(grant, config, { adopt: true });
  expect(await sql("SELECT has_database_privilege('limited', $1, 'TEMP') AS temp", [name])).toEqual([{ temp: false }]);
});

test('an open session blocks copying or deleting a database, until force_destroy', async () => {
  const { create, remove } = await driveAs('postgres');
  const config = { name: oddName() };
  const outputs = await create(database, config);
  const session = await connect({ database: config.name });
  onTestFinished(() => session.end());
  const blocked = { message: expect.stringContaining('being accessed'), retryable: true };
  await expect(create(database, { name: oddName(), template: config.name })).rejects.toMatchObject(blocked);
  await expect(remove(database, config, outputs)).rejects.toMatchObject(blocked);
  await remove(database, { ...config, force_destroy: true }, outputs);
  expect(await sql('SELECT FROM pg_database WHERE datname = $1', [config.name])).toEqual([]);
});

test('a database is replaced only when it cannot be what is declared', () => {
  const outputs = { name: 'a', encoding: 'UTF8', locale: 'C', oid: 1 };
  const plan = (config, unknown = [], changed = ['encoding']) =>
    database.onPlan({ action: 'replace', config, outputs, unknown, changed });
  expect(plan({ name: 'a' }).replace).toBe(false);
  expect(plan({ name: 'a', encoding: 'UTF8' }).replace).toBe(false);
  const askedFor = plan({ name: 'a' }, [], []);
  for (const kept of [plan({ name: 'b' }), plan({ name: 'a', encoding: 'LATIN1' }), plan({}, ['name']), askedFor]) {
    expect(kept).toEqual({ outputs: expect.anything(), warnings: [expect.stringContaining('deletes its data')] });
    expect(kept.outputs.oid).toBeUndefined();
  }
});

test('data.databases lists templates only when asked', async () => {
  const { data } = await driveAs('limited');
  expect(await data(databases, { prefix: 'templ' })).toEqual({ names: [] });
  expect((await data(databases, { prefix: 'templ', include_templates: true })).names).toEqual([
    'template0',
    'template1',
  ]);
});

const on = { role: 'a', database: 'b', privileges: ['CREATE'] };
test.each([
  [role, { name: 'é'.repeat(32) }, /63 bytes/],
  [grant, { ...on, object_type: 'table', schema: 'c' }, /privileges on a table are/],
  [grant, { ...on, object_type: 'schema' }, /name of the schema/],
  [grant, { ...on, object_type: 'database', object: 'c' }, /takes no object/],
])('bad config %# is refused', async (type, config, message) => {
  const { create } = await driveAs('postgres');
  await expect(create(type, config)).rejects.toThrow(message);
});

test.each([schema, grant])('a malformed id of a $name is explained', async (type) => {
  const { load } = await driveAs('postgres');
  await expect(load(type, 'one-part')).rejects.toThrow(/must have the form/);
});
