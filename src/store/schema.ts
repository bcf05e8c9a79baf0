import type { ColumnDefinitionBuilder, Generated, Kysely } from 'kysely';
import type { Goal, State } from '../model/record.js';
import type { ResourceResult } from '../model/report.js';
import { StoreError } from './errors.js';

/** SQLite has no booleans. */
type Flag = 0 | 1;
/** Sealed with the project's key. */
type Sealed = Uint8Array | ArrayBuffer;

export interface Tables {
  holdfast_format: { version: number };
  holdfast_projects: { project: string; key_fingerprint: string };
  /** `body` is the record. The other columns are derived from it, for queries that need not decrypt. */
  holdfast_resources: {
    project: string;
    address: string;
    revision: string;
    state: State;
    owner: string | null;
    halted: Flag;
    due_apply: Flag;
    due_delete: Flag;
    identity: string | null;
    body: Sealed;
  };
  holdfast_edges: {
    project: string;
    source: string;
    target: string;
    declared: Flag;
    applied: Flag;
    retired: Flag;
    reads: string;
  };
  holdfast_runs: {
    project: string;
    id: string;
    workflow_id: string;
    command: string;
    status: string;
    holder: string | null;
    started_by: string;
    concurrency: number;
    started_at: number;
    ended_at: number | null;
  };
  holdfast_work: {
    project: string;
    run: string;
    address: string;
    planned: ResourceResult['action'] | 'exclude' | null;
    done: ResourceResult['action'] | null;
    rounds: number;
    position: number | null;
    goal: Goal | null;
    slot: string | null;
  };
  holdfast_events: {
    id: Generated<number>;
    project: string;
    run: string | null;
    address: string;
    at: number;
    body: Sealed;
  };
  holdfast_leases: {
    project: string;
    id: string;
    role: string;
    machine: string;
    host: string;
    pid: number;
    expires_at: number;
  };
}

export type Db = Kysely<Tables>;

const required = (column: ColumnDefinitionBuilder): ColumnDefinitionBuilder => column.notNull();

async function createTables(db: Db): Promise<void> {
  const table = (name: keyof Tables) => db.schema.createTable(name).addColumn('project', 'text', required);
  const index = (on: keyof Tables, ...columns: string[]): Promise<void> =>
    db.schema
      .createIndex(`${on}_${columns.join('_')}`)
      .on(on)
      .columns(['project', ...columns])
      .execute();

  await table('holdfast_projects')
    .addColumn('key_fingerprint', 'text', required)
    .addPrimaryKeyConstraint('holdfast_projects_key', ['project'])
    .execute();
  await table('holdfast_resources')
    .addColumn('address', 'text', required)
    .addColumn('revision', 'text', required)
    .addColumn('state', 'text', required)
    .addColumn('owner', 'text')
    .addColumn('halted', 'integer', required)
    .addColumn('due_apply', 'integer', required)
    .addColumn('due_delete', 'integer', required)
    .addColumn('identity', 'text')
    .addColumn('body', 'bytea', required)
    .addPrimaryKeyConstraint('holdfast_resources_key', ['project', 'address'])
    .execute();
  await index('holdfast_resources', 'owner');
  await index('holdfast_resources', 'identity');
  await table('holdfast_edges')
    .addColumn('source', 'text', required)
    .addColumn('target', 'text', required)
    .addColumn('declared', 'integer', required)
    .addColumn('applied', 'integer', required)
    .addColumn('retired', 'integer', required)
    .addColumn('reads', 'text', required)
    .addPrimaryKeyConstraint('holdfast_edges_key', ['project', 'source', 'target'])
    .execute();
  await index('holdfast_edges', 'target', 'source');
  await table('holdfast_runs')
    .addColumn('id', 'text', required)
    .addColumn('workflow_id', 'text', required)
    .addColumn('command', 'text', required)
    .addColumn('status', 'text', required)
    .addColumn('holder', 'text')
    .addColumn('started_by', 'text', required)
    .addColumn('concurrency', 'integer', required)
    .addColumn('started_at', 'bigint', required)
    .addColumn('ended_at', 'bigint')
    .addPrimaryKeyConstraint('holdfast_runs_key', ['project', 'id'])
    .execute();
  await index('holdfast_runs', 'status');
  await table('holdfast_work')
    .addColumn('run', 'text', required)
    .addColumn('address', 'text', required)
    .addColumn('planned', 'text')
    .addColumn('done', 'text')
    .addColumn('rounds', 'integer', required)
    .addColumn('position', 'integer')
    .addColumn('goal', 'text')
    .addColumn('slot', 'text')
    .addPrimaryKeyConstraint('holdfast_work_key', ['project', 'run', 'address'])
    .execute();
  await index('holdfast_work', 'run', 'position');
  await table('holdfast_events')
    .addColumn('id', 'integer', (column) => column.primaryKey().autoIncrement())
    .addColumn('run', 'text')
    .addColumn('address', 'text', required)
    .addColumn('at', 'bigint', required)
    .addColumn('body', 'bytea', required)
    .execute();
  await index('holdfast_events', 'address', 'id');
  await index('holdfast_events', 'run', 'id');
  await table('holdfast_leases')
    .addColumn('id', 'text', required)
    .addColumn('role', 'text', required)
    .addColumn('machine', 'text', required)
    .addColumn('host', 'text', required)
    .addColumn('pid', 'integer', required)
    .addColumn('expires_at', 'bigint', required)
    .addPrimaryKeyConstraint('holdfast_leases_key', ['project', 'id'])
    .execute();
}

/** Entry `n` leads from format `n` to format `n + 1`. A released entry is never changed. */
const MIGRATIONS: ((db: Db) => Promise<void>)[] = [createTables];

export const FORMAT_VERSION = MIGRATIONS.length;

async function formatOf(db: Db, location: string): Promise<number> {
  const tables = (await db.introspection.getTables()).map((table) => table.name);
  if (!tables.includes('holdfast_format')) {
    if (tables.length === 0) return 0;
    throw new StoreError('store-foreign', `${location} is some other program's database.`, {
      hint: 'Move it away, or set "store" to another place.',
    });
  }
  const { version } = await db.selectFrom('holdfast_format').select('version').executeTakeFirstOrThrow();
  if (version <= FORMAT_VERSION) return version;
  throw new StoreError(
    'store-too-new',
    `The store has format ${version}, and this Holdfast reads up to ${FORMAT_VERSION}.`,
    {
      hint: 'Upgrade Holdfast. Nothing was changed.',
    },
  );
}

/** Brings the store to the current format in one transaction, so that a failure leaves the old one whole. */
export async function migrate(db: Db, location: string): Promise<void> {
  if ((await formatOf(db, location)) === FORMAT_VERSION) return;
  await db.transaction().execute(async (tx) => {
    const from = await formatOf(tx, location);
    if (from === 0) await tx.schema.createTable('holdfast_format').addColumn('version', 'integer', required).execute();
    for (const migration of MIGRATIONS.slice(from)) await migration(tx);
    await tx.deleteFrom('holdfast_format').execute();
    await tx.insertInto('holdfast_format').values({ version: FORMAT_VERSION }).execute();
  });
}
