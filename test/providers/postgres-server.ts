import pg from 'pg';
import { afterAll, beforeAll } from 'vitest';
import { startPostgres } from '../support/postgres.js';
import { drive } from './drive.js';

export const USERS = ['postgres', 'limited'];

export const quote = pg.escapeIdentifier;

let count = 0;

/** A new name, with every kind of character that careless quoting gets wrong. */
export const oddName = () => `O'Neil "é" \\ a/b%2F;$1 ${++count}`;

/** Starts a server for the calling file, with a superuser and a user who has only CREATEROLE and CREATEDB. */
export function usePostgres() {
  let server;
  beforeAll(async () => {
    server = await startPostgres();
    await sql(`CREATE ROLE limited LOGIN CREATEROLE CREATEDB PASSWORD '${server.password}'`);
  });
  afterAll(() => server?.stop());

  const settings = (more = {}) => {
    const { host, port, user, password } = server;
    return { host, port, user, password, database: 'postgres', ...more };
  };

  async function connect(more = {}) {
    const client = new pg.Client(more.connectionString ? more : { ...settings(more), ssl: false });
    client.on('error', () => {});
    await client.connect();
    return client;
  }

  /** Looks at, or changes, the server by a route that the provider has no part in. */
  async function sql(text, values = [], more = {}) {
    const client = await connect(more);
    try {
      return (await client.query(text, values)).rows;
    } finally {
      await client.end();
    }
  }

  return {
    sql,
    connect,
    settings,
    driveAs: (user, more = {}) => drive({ settings: { postgres: settings({ user, ...more }) } }),
  };
}
