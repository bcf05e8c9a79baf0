import { setTimeout as sleep } from 'node:timers/promises';
import { sql, type CompiledQuery, type QueryResult, type RawBuilder } from 'kysely';
import Libsql from 'libsql';
import { codeOf, messageOf } from '../model/errors.js';
import { Queue, runBody, type Body, type Database } from './database.js';
import { damaged, full, unavailable, type StoreError } from './errors.js';
import type { Db } from './tables.js';

const BUSY_FOR_MS = 120_000;
const CACHED_STATEMENTS = 200;
const READS = /^(?:select|with|pragma)/;

/** One connection, which statements and transactions take in turn. */
export class Sqlite implements Database {
  readonly kind = 'sqlite';
  readonly #turns = new Queue();
  readonly #statements = new Map<string, { statement: Libsql.Statement; returnsRows: boolean }>();
  #connection: Libsql.Database | undefined;
  #closed = false;
  #shared = false;

  /** `location` is a file, or `:memory:`. */
  constructor(readonly location: string) {}

  now(): RawBuilder<number> {
    return sql`${Date.now()}`;
  }

  unreachableFor(): number {
    return 0;
  }

  async tables(db: Db): Promise<string[]> {
    const { rows } = await sql<{ name: string }>`select name from sqlite_master where type = 'table'`.execute(db);
    return rows.map(({ name }) => name);
  }

  /** Lets other processes read while one writes. It changes the file, so it waits until that is known to be ours. */
  async share(): Promise<void> {
    await this.#turns.run(() => this.#exec('pragma journal_mode = wal'));
    this.#shared = true;
  }

  /**
   * A write gets a transaction, so that it is `begin` that waits for the lock. The binding leaves a statement that
   * was refused active until it is collected, and SQLite would hold back the next commit, and the lock, that long.
   */
  execute(query: CompiledQuery): Promise<QueryResult<unknown>> {
    return READS.test(query.sql)
      ? this.#turns.run(() => this.#query(query))
      : this.write((db) => db.executeQuery(query));
  }

  /** A deferred transaction would fail when two processes go from reading to writing at once. */
  write<Result>(body: Body<Result>): Promise<Result> {
    return this.#transaction('begin immediate', body);
  }

  alter(body: Body<void>): Promise<void> {
    return this.write(body);
  }

  snapshot<Result>(body: Body<Result>): Promise<Result> {
    return this.#transaction('begin deferred', body);
  }

  async scrub(): Promise<void> {
    await this.#turns.run(() => this.#exec('vacuum; pragma busy_timeout = 2000; pragma wal_checkpoint(truncate)'));
  }

  async close(): Promise<void> {
    await this.#turns.run(() => {
      try {
        // The binding really closes only when it is collected. Until then the file alone would lack the latest commits.
        if (this.#shared) this.#connection?.exec('pragma wal_checkpoint(truncate)');
      } catch {
        // They stay in the log, which is as safe.
      }
      this.#closed = true;
      this.#statements.clear();
      this.#connection?.close();
      this.#connection = undefined;
      return Promise.resolve();
    });
  }

  #transaction<Result>(begin: string, body: Body<Result>): Promise<Result> {
    return this.#turns.run(async () => {
      await this.#exec(begin);
      try {
        const result = await runBody(this.kind, (query) => this.#query(query), body);
        await this.#exec('commit');
        return result;
      } catch (error) {
        // After some errors, a full disk among them, SQLite has rolled back by itself.
        if (this.#connection?.inTransaction) await this.#exec('rollback');
        throw error;
      }
    });
  }

  #query({ sql: text, parameters }: CompiledQuery): Promise<QueryResult<unknown>> {
    return this.#whenFree((connection) => {
      if (this.#statements.size > CACHED_STATEMENTS) this.#statements.clear();
      const prepared = this.#statements.get(text) ?? {
        statement: connection.prepare(text),
        returnsRows: READS.test(text),
      };
      // A statement that failed is not reset by the binding, so it goes back into the cache only after success.
      this.#statements.delete(text);
      const result = prepared.returnsRows
        ? { rows: prepared.statement.all(parameters) }
        : { rows: [], numAffectedRows: BigInt(prepared.statement.run(parameters).changes) };
      this.#statements.set(text, prepared);
      return result;
    });
  }

  async #exec(text: string): Promise<void> {
    await this.#whenFree((connection) => connection.exec(text));
  }

  /** Waits for locks out here, since waiting inside SQLite would stop a worker's heartbeats. */
  async #whenFree<Result>(work: (connection: Libsql.Database) => Result): Promise<Result> {
    for (const deadline = Date.now() + BUSY_FOR_MS; ;) {
      try {
        return work((this.#connection ??= this.#connect()));
      } catch (error) {
        if (!isBusy(error) || Date.now() > deadline) throw sqliteError(error, this.location);
      }
      await sleep(5 + Math.random() * 20);
    }
  }

  #connect(): Libsql.Database {
    if (this.#closed) throw new Error('it is closed');
    const connection = new Libsql(this.location);
    try {
      // FULL: a commit is on disk before anyone hears of it.
      connection.exec('pragma busy_timeout = 20; pragma synchronous = full; pragma secure_delete = fast');
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  }
}

function isBusy(cause: unknown): boolean {
  return codeOf(cause)?.startsWith('SQLITE_BUSY') === true || messageOf(cause).includes('database is locked');
}

export function sqliteError(cause: unknown, file: string): StoreError {
  const text = `${codeOf(cause) ?? ''} ${messageOf(cause)}`;
  if (/SQLITE_(?:CORRUPT|NOTADB)|not a database|malformed|no such (?:table|column)/.test(text))
    return damaged(`${file} is not a sound SQLite store (${messageOf(cause)})`, cause);
  if (/SQLITE_(?:FULL|IOERR)|ENOSPC|EDQUOT|disk is full|disk I\/O/.test(text)) return full(file, cause);
  const hint = 'Check that it can be read and written, then try again.';
  return unavailable(file, cause, { hint, retryable: isBusy(cause) });
}
