import { setTimeout as sleep } from 'node:timers/promises';
import {
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
  type CompiledQuery,
  type DatabaseConnection,
  type Dialect,
  type Driver,
  type QueryResult,
} from 'kysely';
import Database from 'libsql';
import { isBusy, storeError } from './errors.js';

const BUSY_FOR_MS = 120_000;
const CACHED_STATEMENTS = 200;

/**
 * Kysely's own SQLite driver begins deferred transactions, which fail when two processes upgrade to writing at once,
 * and waits for locks inside SQLite, which would stop a worker's heartbeats.
 */
class SqliteConnection implements DatabaseConnection, Driver {
  readonly #file: string;
  readonly #statements = new Map<string, { statement: Database.Statement; returnsRows: boolean }>();
  #database: Database.Database | undefined;
  #queue = Promise.resolve();
  #release: () => void = () => undefined;

  constructor(file: string) {
    this.#file = file;
  }

  async init(): Promise<void> {
    // FULL: a commit is on disk before anyone hears of it. Secure delete: a changed key leaves no old pages behind.
    await this.#exec(
      'pragma busy_timeout = 20; pragma journal_mode = wal; pragma synchronous = full; pragma secure_delete = fast',
    );
  }

  async acquireConnection(): Promise<DatabaseConnection> {
    const before = this.#queue;
    let release = (): void => undefined;
    this.#queue = new Promise((resolve) => (release = resolve));
    await before;
    this.#release = release;
    return this;
  }

  releaseConnection(): Promise<void> {
    this.#release();
    return Promise.resolve();
  }

  beginTransaction(): Promise<void> {
    return this.#exec('begin immediate');
  }

  commitTransaction(): Promise<void> {
    return this.#exec('commit');
  }

  async rollbackTransaction(): Promise<void> {
    // After some errors, a full disk among them, SQLite has rolled back by itself.
    if (this.#database?.inTransaction) await this.#exec('rollback');
  }

  async destroy(): Promise<void> {
    await this.acquireConnection();
    this.#statements.clear();
    this.#database?.close();
    await this.releaseConnection();
  }

  executeQuery<Row>({ sql, parameters }: CompiledQuery): Promise<QueryResult<Row>> {
    return this.#whenFree((database) => {
      if (this.#statements.size > CACHED_STATEMENTS) this.#statements.clear();
      const prepared = this.#statements.get(sql) ?? {
        statement: database.prepare(sql),
        returnsRows: /^(?:select|with|pragma)/.test(sql),
      };
      // A statement that failed is not reset by the binding, so it goes back into the cache only after success.
      this.#statements.delete(sql);
      const result = prepared.returnsRows
        ? { rows: prepared.statement.all(parameters) as Row[] }
        : { rows: [], numAffectedRows: BigInt(prepared.statement.run(parameters).changes) };
      this.#statements.set(sql, prepared);
      return result;
    });
  }

  streamQuery(): never {
    throw new Error('The store reads in pages, not streams.');
  }

  async #exec(sql: string): Promise<void> {
    await this.#whenFree((database) => database.exec(sql));
  }

  async #whenFree<Result>(work: (database: Database.Database) => Result): Promise<Result> {
    for (const deadline = Date.now() + BUSY_FOR_MS; ; await sleep(5 + Math.random() * 20)) {
      try {
        return work((this.#database ??= new Database(this.#file)));
      } catch (error) {
        if (!isBusy(error) || Date.now() > deadline) throw storeError(error, this.#file);
      }
    }
  }
}

/** `file` may be `:memory:`. */
export function sqliteDialect(file: string): Dialect {
  return {
    createDriver: () => new SqliteConnection(file),
    createAdapter: () => new SqliteAdapter(),
    createQueryCompiler: () => new SqliteQueryCompiler(),
    createIntrospector: (db) => new SqliteIntrospector(db),
  };
}
