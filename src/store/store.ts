import { randomBytes } from 'node:crypto';
import { SelectQueryNode } from 'kysely';
import { Cipher } from './cipher.js';
import { queryBuilder, type Database } from './database.js';
import { Edges } from './edges.js';
import { StoreError } from './errors.js';
import { Events } from './events.js';
import { Leases } from './leases.js';
import { openDatabase } from './location.js';
import { Plans } from './plans.js';
import { Records } from './records.js';
import { Runs } from './runs.js';
import { FORMAT_VERSION, formatOf, migrate } from './schema.js';
import { checkCurrent, type Scope } from './scope.js';
import type { Db } from './tables.js';
import { Work } from './work.js';

/** One project's tables, inside a transaction or outside. */
export class View {
  readonly records: Records;
  readonly edges: Edges;
  readonly runs: Runs;
  readonly plans: Plans;
  readonly work: Work;
  readonly events: Events;
  readonly leases: Leases;

  constructor(
    /** For this folder alone. */
    readonly scope: Scope,
    forLeases = scope,
  ) {
    this.records = new Records(scope);
    this.edges = new Edges(scope);
    this.runs = new Runs(scope);
    this.plans = new Plans(scope);
    this.work = new Work(scope);
    this.events = new Events(scope);
    this.leases = new Leases(forLeases);
  }
}

export interface StoreKey {
  key: Buffer;
  /** Where it came from, for messages. */
  origin: string;
}

export interface StoreOptions {
  /** A SQLite file, `:memory:`, or a PostgreSQL URL. */
  location: string;
  project: string;
  /** `fingerprint` is that of the project's key, and absent when it has none yet. */
  key(fingerprint: string | undefined): Promise<StoreKey | undefined>;
}

export class Store extends View {
  /** Safe to show. */
  readonly location: string;
  readonly cipher: Cipher;
  readonly #database: Database;

  private constructor(database: Database, project: string, cipher: Cipher) {
    const direct = { db: directly(database), project, cipher, database };
    // A write of one statement takes its turn like any other. A lease does not: it would lapse while it waited.
    const db = queryBuilder(database.kind, (query) =>
      SelectQueryNode.is(query.query)
        ? database.execute(query)
        : this.transaction((tx) => tx.scope.db.executeQuery(query)),
    );
    super({ ...direct, db }, direct);
    this.#database = database;
    this.location = database.location;
    this.cipher = cipher;
  }

  /** Makes the file, the tables and the project's entry where they are missing. */
  static async open(options: StoreOptions): Promise<Store> {
    return (await Store.#open(options, true)) as Store;
  }

  /** Makes nothing, and returns nothing when the project has no store there. */
  static find(options: StoreOptions): Promise<Store | undefined> {
    return Store.#open(options, false);
  }

  /** An empty store that leaves no trace. */
  static inMemory(project: string): Promise<Store> {
    const key = (): Promise<StoreKey> => Promise.resolve({ key: randomBytes(32), origin: 'memory' });
    return Store.open({ location: ':memory:', project, key });
  }

  static async #open(options: StoreOptions, create: boolean): Promise<Store | undefined> {
    const database = await openDatabase(options.location, options.project, create);
    let cipher: Cipher | undefined;
    try {
      cipher = database && (await unlock(database, options, create));
      return database && cipher && new Store(database, options.project, cipher);
    } finally {
      if (cipher === undefined) await database?.close();
    }
  }

  /**
   * A project's transactions run one at a time, across processes. Inside one, use only the view that it is given.
   * When the connection is lost, `work` is rolled back and runs again, so it must change nothing but the store.
   */
  transaction<Result>(work: (tx: View) => Promise<Result>): Promise<Result> {
    return this.#database.write((db) => this.#checked(db, work));
  }

  /** Reads the store as it was at one moment, while other processes go on writing. */
  snapshot<Result>(work: (view: View) => Promise<Result>): Promise<Result> {
    return this.#database.snapshot((db) => this.#checked(db, work));
  }

  /** `notify` hears when calls begin to wait for a database that has gone away, and when they go on. */
  reportOutages(notify: (line: string) => void): void {
    this.#database.notify = notify;
  }

  /** Erases deleted rows from a SQLite file. */
  async scrub(): Promise<void> {
    await this.#database.scrub?.();
  }

  async close(): Promise<void> {
    await this.#database.close();
  }

  async #checked<Result>(db: Db, work: (view: View) => Promise<Result>): Promise<Result> {
    const scope = { ...this.scope, db };
    await checkCurrent(scope);
    return work(new View(scope));
  }
}

function directly(database: Database): Db {
  return queryBuilder(database.kind, (query) => database.execute(query));
}

/** The project's cipher, once the store is at the current format and the key is known to be the right one. */
async function unlock(database: Database, options: StoreOptions, create: boolean): Promise<Cipher | undefined> {
  const { project } = options;
  const db = directly(database);
  const format = await formatOf(database, db);
  if (format === 0 && !create) return undefined;
  if (format < FORMAT_VERSION) await migrate(database);

  let fingerprint = await fingerprintOf(db, project);
  if (fingerprint === undefined && database.kind === 'sqlite') await refuseOtherProject(db, database.location, project);
  if (fingerprint === undefined && !create) return undefined;

  const found = await options.key(fingerprint);
  const subject = `The project "${project}" in the store at ${database.location} is encrypted`;
  const hint = 'Set HOLDFAST_KEY to its key, or copy the key file from a machine that has it. Nothing was changed.';
  if (found === undefined) throw new StoreError('missing-key', `${subject}, and there is no key.`, { hint });
  const cipher = new Cipher(found.key);
  fingerprint ??= await database.write((tx) => register(tx, project, cipher));
  if (fingerprint === cipher.fingerprint) return cipher;
  throw new StoreError('wrong-key', `${subject} with another key than the one from ${found.origin}.`, { hint });
}

async function fingerprintOf(db: Db, project: string): Promise<string | undefined> {
  return (
    await db.selectFrom('holdfast_projects').select('key_fingerprint').where('project', '=', project).executeTakeFirst()
  )?.key_fingerprint;
}

/** Returns the fingerprint that the project has afterwards, which is another process's if that came first. */
async function register(db: Db, project: string, { fingerprint }: Cipher): Promise<string | undefined> {
  await db
    .insertInto('holdfast_projects')
    .values({ project, key_fingerprint: fingerprint })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
  return fingerprintOf(db, project);
}

/** A file is one project's. A renamed project would otherwise look empty, and create everything again. */
async function refuseOtherProject(db: Db, location: string, project: string): Promise<void> {
  const other = await db
    .selectFrom('holdfast_resources')
    .select('project')
    .where('project', '!=', project)
    .limit(1)
    .executeTakeFirst();
  if (other === undefined) return;
  throw new StoreError('store-foreign', `${location} holds the project "${other.project}", not "${project}".`, {
    hint: `Set project = "${other.project}" in holdfast.toml, or set "store" to another place.`,
  });
}
