import {
  DummyDriver,
  Kysely,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
  type CompiledQuery,
  type DatabaseConnection,
  type QueryResult,
  type RawBuilder,
} from 'kysely';
import type { Db } from './tables.js';

export type Kind = 'sqlite' | 'postgres';
export type Execute = (query: CompiledQuery) => Promise<QueryResult<unknown>>;
export type Body<Result> = (db: Db) => Promise<Result>;

/** All that differs between SQLite and PostgreSQL. Every failure of theirs comes out as a `StoreError`. */
export interface Database {
  readonly kind: Kind;
  /** Safe to show. */
  readonly location: string;
  /** Hears when the database goes away, and when it is back. */
  notify?: (line: string) => void;
  /** Milliseconds since 1970, by a clock that all users of the database share. */
  now(): RawBuilder<number>;
  /** For how many milliseconds the database was out of reach, if that ended less than `withinMs` ago. Else zero. */
  unreachableFor(withinMs: number): number;
  /** The names of the tables that could be the store's. */
  tables(db: Db): Promise<string[]>;
  /** One statement, outside any transaction. It may be sent twice. */
  execute(query: CompiledQuery): Promise<QueryResult<unknown>>;
  /** A transaction that no other of the project overlaps. `body` may run again after a rollback, and commits once. */
  write<Result>(body: Body<Result>): Promise<Result>;
  /** A transaction that none of any project overlaps. */
  alter(body: Body<void>): Promise<void>;
  /** Reads the database as it was at one moment. `body` runs once. */
  snapshot<Result>(body: Body<Result>): Promise<Result>;
  /** Erases deleted rows from the disk, where that is in our power. */
  scrub?(): Promise<void>;
  close(): Promise<void>;
}

/** Runs tasks one at a time, in order. */
export class Queue {
  #last: Promise<unknown> = Promise.resolve();

  run<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.#last.then(task);
    this.#last = result.catch(() => undefined);
    return result;
  }
}

const DIALECTS = {
  sqlite: { Adapter: SqliteAdapter, Compiler: SqliteQueryCompiler, Introspector: SqliteIntrospector },
  postgres: { Adapter: PostgresAdapter, Compiler: PostgresQueryCompiler, Introspector: PostgresIntrospector },
};

/** Kysely builds the statements and no more: its own drivers neither lock nor wait as the store must. */
export function queryBuilder(kind: Kind, execute: Execute): Db {
  const { Adapter, Compiler, Introspector } = DIALECTS[kind];
  const connection = { executeQuery: execute } as DatabaseConnection;
  return new Kysely({
    dialect: {
      createDriver: () => Object.assign(new DummyDriver(), { acquireConnection: () => Promise.resolve(connection) }),
      createAdapter: () => new Adapter(),
      createQueryCompiler: () => new Compiler(),
      createIntrospector: (db) => new Introspector(db),
    },
  });
}

/**
 * Runs the body of a transaction. A failed statement fails it even if the body catches the error, and nothing that the
 * body leaves running gets through afterwards: either would write outside the transaction.
 */
export async function runBody<Result>(kind: Kind, execute: Execute, body: Body<Result>): Promise<Result> {
  const statements = new Queue();
  let failure: Error | undefined;
  let ended = false;
  const guarded: Execute = (query) =>
    statements.run(async () => {
      if (ended) throw new Error('The transaction has ended.');
      if (failure) throw failure;
      return execute(query).catch((error: unknown) => Promise.reject((failure = error as Error)));
    });
  return body(queryBuilder(kind, guarded)).finally(() =>
    statements.run(() => {
      ended = true;
      return failure ? Promise.reject(failure) : Promise.resolve();
    }),
  );
}
