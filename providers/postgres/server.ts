import { ConfigError } from 'holdfast';
import type pg from 'pg';
import { createConnector } from './connector.js';
import { statementFailure } from './errors.js';
import type { Settings } from './settings.js';

/** Runs a statement and returns its rows. */
export type Query = <Row = Record<string, unknown>>(text: string, values?: unknown[]) => Promise<Row[]>;

interface Scope {
  /** The settings' database by default. */
  database?: string;
  /** Sessions with the same lock in one database take turns, also across processes. */
  lock?: string;
  signal?: AbortSignal;
}

type Work<Result> = (query: Query) => Promise<Result>;

/** The provider's client. */
export interface PostgresClient {
  address: Pick<Settings, 'host' | 'port' | 'sslmode'>;
  session<Result>(scope: Scope, work: Work<Result>): Promise<Result>;
  transaction<Result>(scope: Scope, work: Work<Result>): Promise<Result>;
  /** Runs a user's own statement, on a connection that nothing else shares. */
  query<Row>(database: string, text: string, values?: unknown[]): Promise<Row[]>;
  hasDatabase(name: string): Promise<boolean>;
  close(): Promise<void>;
}

export async function openServer(settings: Settings, root: string): Promise<PostgresClient> {
  const connector = await createConnector(settings, root);

  async function pooled<Result>(work: (client: pg.Client) => Promise<Result>): Promise<Result> {
    const client = await connector.borrow();
    let failed = true;
    try {
      const result = await work(client);
      failed = false;
      return result;
    } finally {
      // Closing the connection after a failure rolls back its transaction and frees its lock.
      client.release(failed);
    }
  }

  // Such a connection is not kept, since it would block dropping or copying its database. Holding a pooled one
  // meanwhile is what bounds their number.
  function inside<Result>(database: string, work: (client: pg.Client) => Promise<Result>): Promise<Result> {
    return pooled(async (held) => {
      if (!(await exists(queryOn(held), database))) {
        throw new ConfigError(`There is no database "${database}".`, {
          field: 'database',
          hint: `Check the name. If a resource makes the database, refer to that resource's "name" output.`,
        });
      }
      const client = await connector.open(database);
      return work(client).finally(() => client.end());
    });
  }

  function session<Result>(scope: Scope, work: Work<Result>): Promise<Result> {
    const { database = settings.database } = scope;
    const run = (client: pg.Client): Promise<Result> => runSession(client, scope, work);
    return database === settings.database ? pooled(run) : inside(database, run);
  }

  return {
    address: { host: settings.host, port: settings.port, sslmode: settings.sslmode },
    session,
    transaction: (scope, work) =>
      session(scope, async (query) => {
        await query('BEGIN');
        const result = await work(query);
        await query('COMMIT');
        return result;
      }),
    query: (database, text, values) => inside(database, (client) => queryOn(client)(text, values)),
    hasDatabase: (name) => session({}, (query) => exists(query, name)),
    close: () => connector.close(),
  };
}

async function runSession<Result>(client: pg.Client, { lock, signal }: Scope, work: Work<Result>): Promise<Result> {
  const query = queryOn(client);
  const stop = (): void => void client.end();
  signal?.throwIfAborted();
  signal?.addEventListener('abort', stop);
  try {
    // A database's owner could otherwise have functions of their own run in our name. And a statement that waits for
    // a lock makes the application's statements wait behind it.
    await query("SET search_path = pg_catalog, pg_temp; SET lock_timeout = '1min'");
    if (lock === undefined) return await work(query);
    await query('SELECT pg_advisory_lock(hashtextextended($1, 0))', [`holdfast/${lock}`]);
    const result = await work(query);
    await query('SELECT pg_advisory_unlock_all()');
    return result;
  } finally {
    signal?.removeEventListener('abort', stop);
  }
}

function queryOn(client: pg.Client): Query {
  return async <Row>(text: string, values?: unknown[]) => {
    try {
      // Text with several statements has a result for each.
      const results = [await client.query(text, values)].flat();
      return (results.at(-1)?.rows ?? []) as Row[];
    } catch (error) {
      throw statementFailure(error);
    }
  };
}

async function exists(query: Query, database: string): Promise<boolean> {
  return (await query('SELECT FROM pg_database WHERE datname = $1::text', [database])).length > 0;
}
