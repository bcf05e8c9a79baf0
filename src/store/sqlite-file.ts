import { statSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { queryBuilder } from './database.js';
import { damaged, StoreError } from './errors.js';
import { formatOf, migrate } from './schema.js';
import { Sqlite, sqliteError } from './sqlite.js';
import { buildWhole } from './whole-file.js';

const IN_MEMORY = ':memory:';
const PAGE_BYTES = 4096;

/** Returns nothing when there is no file and none is to be made. A file that is refused is left as it was. */
export async function openSqlite(file: string, create: boolean): Promise<Sqlite | undefined> {
  const database = new Sqlite(file);
  if (file === IN_MEMORY) return database;
  try {
    if (!isPresent(file)) {
      if (!create) return undefined;
      await createFile(file);
    }
    const db = queryBuilder('sqlite', (query) => database.execute(query));
    if ((await formatOf(database, db)) === 0) throw damaged(`${file} has no tables`);
    await database.share();
    return database;
  } catch (error) {
    await database.close();
    throw error instanceof StoreError ? error : sqliteError(error, file);
  }
}

/** SQLite takes an empty file for a new database, and would discard its log. Everything would be created again. */
function isPresent(file: string): boolean {
  const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  // The log comes first: another process may be making the file just now, and it makes the log later.
  const logged = sizeOf(`${file}-wal`) > 0;
  const stats = statSync(file, { throwIfNoEntry: false });
  if (stats === undefined) {
    if (logged) throw damaged(`${file} is missing, though its log ${file}-wal is there`);
    return false;
  }
  if (!stats.isFile()) throw new Error('it is not a file');
  if (stats.size === 0) throw damaged(`${file} is empty`);
  // A last page that was half written is mended from the log. Without one, SQLite would fill it with zeros.
  if (stats.size < PAGE_BYTES || (stats.size % PAGE_BYTES !== 0 && !logged && sizeOf(`${file}-wal`) === 0))
    throw damaged(`${file} is cut short, or is not a store`);
  return true;
}

/** The file appears with all its tables, so an empty one is never a store. */
async function createFile(file: string): Promise<void> {
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  await buildWhole(file, async (partial) => {
    await writeFile(partial, '', { mode: 0o600 });
    const database = new Sqlite(partial);
    await migrate(database).finally(() => database.close());
  });
}
