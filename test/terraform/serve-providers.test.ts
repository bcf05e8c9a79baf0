import { statSync } from 'node:fs';
import pg from 'pg';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../support/postgres.js';
import { builtProvider } from './served.js';

describe('the shop provider', () => {
  const shop = builtProvider('shop', 'providers/shop.ts', 'test/fixtures/shop');

  test('is created, updated, replaced and destroyed by Terraform, with its subresource', async () => {
    const tf = await shop.open();
    tf.write(
      'main.tf',
      `resource "shop_database" "main" {
         name     = "Main"
         password = "hunter2!"
       }
       resource "shop_app" "web" {
         database     = shop_database.main
         database_url = shop_database.main.connection_url
       }`,
    );
    const app = () => tf.instance('shop_app.web').attributes;
    const created = await tf.terraform.run('apply', '-auto-approve');
    expect(created.text).not.toContain('hunter2');
    const first = app().holdfast_name;
    expect(tf.list('cloud')).toEqual(['main', `${first}-sessions`]);
    expect(tf.list('cloud/main')).toEqual(['size', `${first}.client`]);
    expect(tf.instance('shop_database.main').attributes).toMatchObject({ name: 'Main', size_gb: 10, backups: true });
    expect(Buffer.from(tf.instance('shop_app.web').private, 'base64').toString()).toContain(`${first}-sessions`);
    expect(await tf.plan()).toEqual({});

    tf.edit('"Main"', '"Main"\nsize_gb = 20');
    expect(await tf.apply()).toEqual({ 'shop_database.main': 'update', 'shop_app.web': 'update' });
    expect(tf.read('cloud/main/size')).toBe('20');
    expect(app()).toMatchObject({ database_size_gb: 20, holdfast_name: first });

    tf.edit('database_url', 'holdfast_name = "web"\ndatabase_url');
    expect(await tf.apply()).toEqual({ 'shop_app.web': 'replace' });
    expect(tf.list('cloud')).toEqual(['main', 'web-sessions']);
    expect(tf.list('cloud/main')).toEqual(['size', 'web.client']);

    await tf.run('destroy');
    expect(tf.list('cloud')).toEqual([]);
  });
});

describe('the local provider', () => {
  const local = builtProvider('local', 'local');

  test('is taken through every change by Terraform', async () => {
    const tf = await local.open();
    tf.write('theirs.txt', 'kept');
    tf.write(
      'main.tf',
      `resource "local_directory" "out" { path = "out" }
       resource "local_file" "motd" {
         path    = "\${local_directory.out.absolute_path}/motd"
         content = "one"
       }
       data "local_file" "motd" { path = local_file.motd.absolute_path }
       resource "local_command" "echo" { create = ["echo", data.local_file.motd.content] }
       import {
         to = local_file.theirs
         id = "theirs.txt"
       }
       resource "local_file" "theirs" {
         path          = "theirs.txt"
         content       = "kept"
         holdfast_name = "theirs"
       }`,
    );
    const { ino } = statSync(tf.path('theirs.txt'));
    expect(await tf.apply()).toMatchObject({ 'local_file.motd': 'create', 'local_file.theirs': 'update' });
    expect(statSync(tf.path('theirs.txt')).ino).toBe(ino);
    expect(tf.instance('local_command.echo').attributes.stdout).toBe('one');
    expect(await tf.plan()).toEqual({});

    tf.write('out/motd', 'by hand');
    tf.remove('theirs.txt');
    tf.edit('import {\n         to = local_file.theirs\n         id = "theirs.txt"\n       }', '');
    expect(await tf.apply()).toMatchObject({ 'local_file.motd': 'update', 'local_file.theirs': 'create' });
    expect([tf.read('out/motd'), tf.read('theirs.txt')]).toEqual(['one', 'kept']);

    tf.edit('"one"', '"two"');
    tf.edit('"theirs.txt"', '"ours.txt"');
    expect(await tf.apply()).toEqual({
      'local_file.motd': 'update',
      'data.local_file.motd': 'read',
      'local_command.echo': 'replace',
      'local_file.theirs': 'replace',
    });
    expect(tf.instance('local_command.echo').attributes.stdout).toBe('two');
    expect(tf.list('.').filter((name) => name.endsWith('.txt'))).toEqual(['ours.txt']);

    await tf.run('destroy');
    expect(tf.list('.').filter((name) => /^ou/.test(name))).toEqual([]);
  });
});

describe('the postgres provider', () => {
  const postgres = builtProvider('postgres', 'postgres');

  test('is taken through every change by Terraform', async () => {
    const { host, port, user, password, stop } = await startPostgres();
    const admin = new pg.Client({ host, port, user, password });
    onTestFinished(() => admin.end().then(stop));
    await admin.connect();
    const column = async (sql: string) => (await admin.query({ text: sql, rowMode: 'array' })).rows.flat().sort();
    const roles = () => column("SELECT rolname FROM pg_roles WHERE rolname !~ '^(pg_|postgres)'");
    const databases = () => column("SELECT datname FROM pg_database WHERE datname !~ '^(template|postgres)'");
    await admin.query('CREATE DATABASE legacy');

    const tf = await postgres.open({ PGPASSWORD: password });
    tf.write(
      'main.tf',
      `provider "postgres" {
         host = "${host}"
         port = ${port}
       }
       resource "postgres_role" "reader" { name = "reader" }
       import {
         to = postgres_database.legacy
         id = "legacy"
       }
       resource "postgres_database" "legacy" { name = "legacy" }
       resource "postgres_grant" "connect" {
         role        = postgres_role.reader.name
         database    = postgres_database.legacy.name
         object_type = "database"
         privileges  = ["TEMPORARY", "CONNECT"]
       }
       resource "postgres_app_database" "app" { name = "app" }
       data "postgres_databases" "all" { depends_on = [postgres_app_database.app] }`,
    );
    expect(await tf.apply()).toMatchObject({ 'postgres_database.legacy': 'import', 'postgres_role.reader': 'create' });
    expect([await roles(), await databases()]).toEqual([
      ['app', 'reader'],
      ['app', 'legacy'],
    ]);
    expect(JSON.stringify(tf.instance('data.postgres_databases.all').attributes)).toMatch(/"app".*"legacy"/);
    const signIn = async () => {
      const client = new pg.Client(tf.instance('postgres_app_database.app').attributes.connection_url);
      await client.connect();
      await client.end();
    };
    await signIn();
    // Not even in private state, where a stored setting would be.
    const stored = tf.state().resources.map(({ instances }) => atob(instances[0].private ?? ''));
    expect(tf.read('terraform.tfstate') + stored.join()).not.toContain(password);
    expect(await tf.plan()).toEqual({});

    await admin.query('ALTER ROLE reader LOGIN; ALTER ROLE app NOLOGIN');
    expect(await tf.apply()).toMatchObject({ 'postgres_role.reader': 'update', 'postgres_app_database.app': 'update' });
    expect(await column("SELECT rolname FROM pg_roles WHERE rolcanlogin AND rolname <> 'postgres'")).toEqual(['app']);

    const before = tf.instance('postgres_app_database.app').attributes.password;
    tf.edit('{ name = "app" }', '{\nname = "app"\nrotate_trigger = "now"\n}');
    tf.edit('"reader" }', '"viewer" }');
    expect(await tf.apply()).toMatchObject({
      'postgres_role.reader': 'replace',
      'postgres_grant.connect': 'replace',
      'postgres_app_database.app': 'update',
    });
    expect(await roles()).toEqual(['app', 'viewer']);
    expect(tf.instance('postgres_app_database.app').attributes.password).not.toBe(before);
    await signIn();

    await tf.run('destroy');
    expect([await roles(), await databases()]).toEqual([[], []]);
  });
});
