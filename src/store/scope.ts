import type { Cipher } from './cipher.js';
import type { Database } from './database.js';
import { damaged, StoreError, undecryptable } from './errors.js';
import { refuseNewerFormat } from './schema.js';
import type { Db, Tables } from './tables.js';

/** One project's view of the database, or of a transaction in it. */
export interface Scope {
  db: Db;
  project: string;
  cipher: Cipher;
  database: Pick<Database, 'kind' | 'now' | 'unreachableFor'>;
}

/** Keeps a statement far below the number of parameters that either database allows. */
export const BATCH = 500;

export async function inBatches<Item, Row>(
  items: readonly Item[],
  query: (batch: Item[]) => Promise<Row[]>,
): Promise<Row[]> {
  const rows: Row[] = [];
  for (let start = 0; start < items.length; start += BATCH) {
    for (const row of await query(items.slice(start, start + BATCH))) rows.push(row);
  }
  return rows;
}

/** `after` selects, in order, the rows that follow `last`. */
export async function* inPages<Row>(
  after: (last: Row | undefined) => { limit(count: number): { execute(): Promise<Row[]> } },
): AsyncGenerator<Row[]> {
  for (let last: Row | undefined; ;) {
    const rows = await after(last).limit(BATCH).execute();
    if (rows.length > 0) yield rows;
    if (rows.length < BATCH) return;
    last = rows.at(-1);
  }
}

/** Another process may have changed the key or the format since this one opened the store. */
export async function checkCurrent({ db, project, cipher }: Scope): Promise<void> {
  const found = await db
    .selectFrom(['holdfast_projects', 'holdfast_format'])
    .select(['key_fingerprint', 'version'])
    .where('project', '=', project)
    .executeTakeFirst();
  if (found === undefined) throw damaged(`the project "${project}" has gone from it`);
  refuseNewerFormat(found.version);
  if (found.key_fingerprint === cipher.fingerprint) return;
  throw new StoreError('key-changed', "The store's key was changed after this process opened it.", {
    hint: 'Start it again, with the new key. Nothing was written with the old one.',
  });
}

/** Each row with what its body holds. */
export async function unseal<Row extends Pick<Tables['holdfast_events'], 'address' | 'body'>>(
  scope: Scope,
  rows: Row[],
  labelOf: (row: Row) => string,
): Promise<[Row, unknown][]> {
  const opened = rows.map((row): [Row, unknown] => [row, scope.cipher.open(labelOf(row), row.body)]);
  const unreadable = opened.find(([, value]) => value === undefined)?.[0];
  if (unreadable === undefined) return opened;
  await checkCurrent(scope);
  throw undecryptable(unreadable.address);
}

export const flag = (value: boolean): 0 | 1 => (value ? 1 : 0);
