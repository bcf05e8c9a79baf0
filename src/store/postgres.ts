import { createHash, randomUUID } from 'node:crypto';
import { InsertQueryNode, sql, type CompiledQuery, type QueryResult, type RawBuilder } from 'kysely';
import { Queue, runBody, type Body, type Database } from './database.js';
import { Pool, type Send } from './postgres-pool.js';
import type { Db } from './tables.js';

function lockKey(name: string): string {
  return `'${createHash('sha256').update(`holdfast ${name}`).digest().readBigInt64BE()}'::bigint`;
}

/** Nothing here outlasts the transaction, so a pooler may sit in between. */
const BEGIN = [
  // Each statement must see what was committed while the lock was waited for, whatever the server's default.
  'begin isolation level read committed',
  // A process that is suspended, or cut off, loses the lock.
  "set local idle_in_transaction_session_timeout = '30s'",
  'set local lock_timeout = 0',
  "select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') = 'off'",
].join('; ');

const FORMAT_LOCK = lockKey('format');

/** Transactions of one project take turns under an advisory lock, as they do under SQLite's lock on its file. */
export class Postgres implements Database {
  readonly kind = 'postgres';
  notify?: (line: string) => void;
  readonly #pool: Pool;
  readonly #projectLock: string;
  /** Waiting here keeps connections free for reading. */
  readonly #turns = new Queue();
  readonly #writer = randomUUID();
  #serial = 0;
  /** By table: how many rows this process has inserted, and at what count it next has them analysed. */
  readonly #growth = new Map<string, { rows: number; due: number }>();

  constructor(
    url: string,
    readonly location: string,
    project: string,
  ) {
    this.#pool = new Pool(url, location, (line) => this.notify?.(line));
    this.#projectLock = lockKey(`project ${project}`);
  }

  now(): RawBuilder<number> {
    return sql`(extract(epoch from clock_timestamp()) * 1000)::bigint`;
  }

  unreachableFor(withinMs: number): number {
    return this.#pool.unreachableFor(withinMs);
  }

  /** Other programs' tables may share the schema. */
  async tables(db: Db): Promise<string[]> {
    const { rows } = await sql<{ name: string }>`
      select tablename as name from pg_tables
      where schemaname = any(current_schemas(false)) and starts_with(tablename, 'holdfast_')`.execute(db);
    return rows.map(({ name }) => name);
  }

  execute(query: CompiledQuery): Promise<QueryResult<unknown>> {
    return this.#pool.useUntilDone((send) => send(query.sql, query.parameters));
  }

  /**
   * When the connection is lost during the commit, only the server knows whether it happened. So each commit leaves
   * its serial number, and the next try looks for that once it has the lock, when the first has ended for certain.
   */
  write<Result>(body: Body<Result>): Promise<Result> {
    return this.#turns.run(() => {
      const serial = ++this.#serial;
      let inDoubt: { result: Result } | undefined;
      return this.#pool.useUntilDone(async (send) => {
        await send(
          `${BEGIN}; select pg_advisory_xact_lock_shared(${FORMAT_LOCK}), pg_advisory_xact_lock(${this.#projectLock})`,
        );
        if (inDoubt === undefined || !(await this.#hasCommitted(send, serial)))
          inDoubt = { result: await this.#run(send, body) };
        await send(
          `insert into holdfast_commits values ('${this.#writer}', ${serial}, now())
           on conflict (writer) do update set serial = excluded.serial, at = excluded.at; commit`,
        );
        return inDoubt.result;
      });
    });
  }

  alter(body: Body<void>): Promise<void> {
    return this.#pool.useUntilDone(async (send) => {
      await send(`${BEGIN}; select pg_advisory_xact_lock(${FORMAT_LOCK})`);
      await this.#run(send, body);
      await send('commit');
    });
  }

  snapshot<Result>(body: Body<Result>): Promise<Result> {
    return this.#pool.use(async (send) => {
      await send('begin isolation level repeatable read read only');
      const result = await this.#run(send, body);
      await send('commit');
      return result;
    });
  }

  async close(): Promise<void> {
    if (this.#serial > 0) {
      // Also sweeps up after processes that were killed. If this fails, a later one does it.
      const sweep = "delete from holdfast_commits where writer = $1 or at < now() - interval '7 days'";
      await this.#turns.run(() => this.#pool.use((send) => send(sweep, [this.#writer]))).catch(() => undefined);
    }
    await this.#pool.close();
  }

  async #run<Result>(send: Send, body: Body<Result>): Promise<Result> {
    try {
      return await runBody(this.kind, (query) => this.#statement(send, query), body);
    } catch (error) {
      await send('rollback').catch(() => undefined);
      throw error;
    }
  }

  /**
   * Until a grown table is analysed, the planner takes the project for small, and reads all of it to find one row.
   * Autovacuum would come a minute later, or in a large shared table never.
   */
  async #statement(send: Send, { query, sql: text, parameters }: CompiledQuery): Promise<QueryResult<unknown>> {
    const result = await send(text, parameters);
    const table = InsertQueryNode.is(query) ? query.into?.table.identifier.name : undefined;
    if (table === undefined) return result;
    const growth = this.#growth.get(table) ?? { rows: 0, due: 500 };
    this.#growth.set(table, growth);
    growth.rows += Number(result.numAffectedRows);
    if (growth.rows >= growth.due) {
      growth.due = growth.rows * 4;
      await send(`analyze (skip_locked) ${table}`);
    }
    return result;
  }

  async #hasCommitted(send: Send, serial: number): Promise<boolean> {
    const { rows } = await send('select 1 from holdfast_commits where writer = $1 and serial = $2', [
      this.#writer,
      serial,
    ]);
    return rows.length > 0;
  }
}
