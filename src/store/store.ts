import { CompiledQuery, Kysely } from 'kysely';
import { Cipher } from './cipher.js';
import { Edges } from './edges.js';
import { StoreError, wrongKey } from './errors.js';
import { Events } from './events.js';
import { Leases } from './leases.js';
import { Records } from './records.js';
import { Runs } from './runs.js';
import { migrate, type Db, type Tables } from './schema.js';
import { sqliteDialect } from './sqlite.js';
import type { Scope } from './table.js';
import { Work } from './work.js';

/** One project's tables, inside a transaction or outside. */
export class View {
  readonly records: Records;
  readonly edges: Edges;
  readonly runs: Runs;
  readonly work: Work;
  readonly events: Events;
  readonly leases: Leases;

  constructor(scope: Scope) {
    this.records = new Records(scope);
    this.edges = new Edges(scope);
    this.runs = new Runs(scope);
    this.work = new Work(scope);
    this.events = new Events(scope);
    this.leases = new Leases(scope);
  }
}

export interface StoreKey {
  key: Buffer;
  /** Where it came from, for messages. */
  origin: string;
}

export interface StoreOptions {
  /** A SQLite file, or `:memory:`. */
  location: string;
  project: string;
  /** `fingerprint` is that of the store's key, and absent when it has none yet. */
  key(fingerprint: string | undefined): Promise<StoreKey | undefined>;
}

export class Store extends View {
  readonly location: string;
  readonly cipher: Cipher;
  readonly #scope: Scope;
  readonly #keyOrigin: string;

  private constructor(scope: Scope, location: string, keyOrigin: string) {
    super(scope);
    this.#scope = scope;
    this.#keyOrigin = keyOrigin;
    this.location = location;
    this.cipher = scope.cipher;
  }

  static async open(options: StoreOptions): Promise<Store> {
    const { location, project } = options;
    const db = new Kysely<Tables>({ dialect: sqliteDialect(location) });
    try {
      await migrate(db, location);
      const known = await fingerprintOf(db, project);
      if (known === undefined) await refuseOtherProject(db, options);
      const found = await options.key(known);
      if (found === undefined) {
        throw new StoreError('missing-key', `The store at ${location} is encrypted, and there is no key.`, {
          hint: 'Set HOLDFAST_KEY, or copy the key file from the machine that wrote the store. Nothing was changed.',
        });
      }
      const cipher = new Cipher(found.key);
      if (known === undefined) {
        await db
          .insertInto('holdfast_projects')
          .values({ project, key_fingerprint: cipher.fingerprint })
          .onConflict((conflict) => conflict.doNothing())
          .execute();
      }
      if ((known ?? (await fingerprintOf(db, project))) !== cipher.fingerprint) throw wrongKey(found.origin);
      return new Store({ db, project, cipher }, location, found.origin);
    } catch (error) {
      await db.destroy();
      throw error;
    }
  }

  /** Transactions run one at a time, across processes. Inside one, use only the view that it is given. */
  async transaction<Result>(work: (tx: View) => Promise<Result>): Promise<Result> {
    return this.#locked((db) => work(new View({ ...this.#scope, db })));
  }

  /** Encrypts everything under another key, in one transaction. This store is of no further use afterwards. */
  async rekey(key: Buffer, check: (tx: View) => Promise<void>): Promise<void> {
    const { project } = this.#scope;
    const cipher = new Cipher(key);
    await this.#locked(async (db) => {
      const [before, after] = [new View({ ...this.#scope, db }), new View({ db, project, cipher })];
      await check(before);
      await after.records.put(await before.records.all());
      const events = await before.events.read({});
      await db.deleteFrom('holdfast_events').where('project', '=', project).execute();
      await after.events.add(events.map((event) => ({ ...event, id: undefined })));
      await db
        .updateTable('holdfast_projects')
        .set({ key_fingerprint: cipher.fingerprint })
        .where('project', '=', project)
        .execute();
    });
    await this.#scope.db.executeQuery(CompiledQuery.raw('vacuum'));
    await this.#scope.db.executeQuery(CompiledQuery.raw('pragma wal_checkpoint(truncate)'));
  }

  async close(): Promise<void> {
    await this.#scope.db.destroy();
  }

  #locked<Result>(work: (db: Db) => Promise<Result>): Promise<Result> {
    return this.#scope.db.transaction().execute(async (db) => {
      // The key may have been changed since this process opened the store.
      if ((await fingerprintOf(db, this.#scope.project)) !== this.cipher.fingerprint) throw wrongKey(this.#keyOrigin);
      return work(db);
    });
  }
}

async function fingerprintOf(db: Db, project: string): Promise<string | undefined> {
  return (
    await db.selectFrom('holdfast_projects').select('key_fingerprint').where('project', '=', project).executeTakeFirst()
  )?.key_fingerprint;
}

/** A renamed project would otherwise look empty, and create everything again. */
async function refuseOtherProject(db: Db, { location, project }: StoreOptions): Promise<void> {
  const other = await db
    .selectFrom('holdfast_resources')
    .select('project')
    .where('project', '!=', project)
    .limit(1)
    .executeTakeFirst();
  if (other === undefined) return;
  throw new StoreError('store-foreign', `${location} holds the project "${other.project}", not "${project}".`, {
    hint: `Set project = "${other.project}" in holdfast.toml. To rename a project, export its state and import it into a new store.`,
  });
}
