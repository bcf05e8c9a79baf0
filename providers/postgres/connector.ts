import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { ConfigError, ProviderError } from 'holdfast';
import pg from 'pg';
import { connectionFailure, lacksTls } from './errors.js';
import type { Settings } from './settings.js';

export interface Connector {
  /** A pooled connection to the settings' database. Waits while all are in use. */
  borrow(): Promise<pg.PoolClient>;
  /** A connection of the caller's own. */
  open(database: string): Promise<pg.Client>;
  close(): Promise<void>;
}

export async function createConnector(settings: Settings, root: string): Promise<Connector> {
  const { host, port, user, sslmode } = settings;
  let ssl = await tlsOptions(settings, root);

  function password(): string {
    if (settings.password) return settings.password;
    throw new ProviderError(`PostgreSQL asks for the password of "${user}", and none is set.`, {
      retryable: false,
      hint: `Set the provider's "password", or PGPASSWORD.`,
    });
  }

  // The timeout is the client's and not the pool's, where it would also count the wait for a free connection.
  class Connection extends pg.Client {
    constructor({ database }: pg.ClientConfig = {}) {
      const client = { fallback_application_name: 'holdfast', connectionTimeoutMillis: 10_000, keepAlive: true };
      super({ host, port, user, password, database, ssl, ...client });
      // An 'error' event that nobody hears ends the process. The query in flight, or the next one, reports it.
      this.on('error', () => undefined);
      // `pg` leaves the socket open when signing in fails on our side.
      this.connection.on('error', () => this.connection.stream.destroy());
    }
  }

  const pool = new pg.Pool({
    Client: Connection,
    database: settings.database,
    max: settings.pool_size,
    allowExitOnIdle: true,
  });
  // The pool has already dropped the idle connection that broke.
  pool.on('error', () => undefined);

  async function connect<Client>(attempt: () => Promise<Client>): Promise<Client> {
    try {
      return await attempt();
    } catch (error) {
      if (sslmode !== 'prefer' || !lacksTls(error)) throw connectionFailure(error, `${host}:${port}`);
      // `pg` has no fallback of its own.
      ssl = false;
      return connect(attempt);
    }
  }

  return {
    borrow: () => connect(() => pool.connect()),
    open: (database) => connect(() => new Connection({ database }).connect()),
    close: () => pool.end(),
  };
}

/** As libpq has it: a Unix socket needs no TLS, and `require` checks the authority only when it is given one. */
async function tlsOptions({ host, sslmode, sslrootcert }: Settings, root: string): Promise<ConnectionOptions | false> {
  if (sslmode === 'disable' || host.startsWith('/')) return false;
  if (sslmode === 'prefer' || (sslmode === 'require' && !sslrootcert)) return { rejectUnauthorized: false };
  const ca = sslrootcert && sslrootcert !== 'system' ? await readAuthorities(resolve(root, sslrootcert)) : undefined;
  // Public authorities sign for anybody, so without a private one only the host's name proves anything.
  return sslmode === 'verify-full' || ca === undefined ? { ca } : { ca, checkServerIdentity: () => undefined };
}

async function readAuthorities(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (cause) {
    throw new ConfigError(`Cannot read ${path}.`, {
      field: 'sslrootcert',
      hint: 'Give the path of a PEM file.',
      cause,
    });
  }
}
