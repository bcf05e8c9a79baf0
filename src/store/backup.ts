import { createHash } from 'node:crypto';
import type { Address } from '../model/address.js';
import { undecryptable } from './errors.js';
import { EVENT_LABEL } from './events.js';
import { recordLabel } from './records.js';
import { inPages } from './scope.js';
import type { View } from './store.js';
import type { Tables } from './tables.js';

// The format is described in docs/state.md. A change to it, or to what is sealed in it, needs a new version.
export const BACKUP_FORMAT = 'holdfast-backup';
export const BACKUP_VERSION = 1;

export interface Header {
  format: typeof BACKUP_FORMAT;
  version: number;
  project: string;
  /** The fingerprint of the key. */
  key: string;
  createdAt: string;
}

export type Entry =
  | { type: 'resource'; address: Address; sealed: string }
  | { type: 'event'; address: Address; run: string | null; at: number; sealed: string }
  | { type: 'run'; row: Omit<Tables['holdfast_runs'], 'project'> }
  | { type: 'work'; row: Omit<Tables['holdfast_work'], 'project'> };

export interface Trailer {
  type: 'end';
  resources: number;
  mac: string;
}

export interface Exported {
  resources: number;
  /** Those whose records could not be decrypted, and were left out. */
  skipped: Address[];
}

/** Writes the project a page at a time. `view` must be a snapshot or a transaction. */
export async function writeBackup(
  view: View,
  write: (text: string) => Promise<void>,
  { skipDamaged }: { skipDamaged: boolean },
): Promise<Exported> {
  const { project, cipher } = view.scope;
  const digest = createHash('sha256');
  const emit = async (items: (Header | Entry)[]): Promise<void> => {
    for (const text of inChunks(items)) {
      digest.update(text);
      await write(text);
    }
  };
  const result: Exported = { resources: 0, skipped: [] };

  const createdAt = new Date().toISOString();
  await emit([{ format: BACKUP_FORMAT, version: BACKUP_VERSION, project, key: cipher.fingerprint, createdAt }]);
  for await (const rows of view.records.sealed()) {
    const entries: Entry[] = [];
    for (const { address, body } of rows) {
      // Damage is better found now than on the day of the restore.
      if (cipher.open(recordLabel(address), body) !== undefined)
        entries.push({ type: 'resource', address, sealed: base64(body) });
      else if (skipDamaged) result.skipped.push(address);
      else throw undecryptable(address);
    }
    result.resources += entries.length;
    await emit(entries);
  }
  for await (const rows of view.events.sealed()) {
    const unreadable = new Set(rows.filter(({ body }) => cipher.open(EVENT_LABEL, body) === undefined));
    if (!skipDamaged) for (const { address } of unreadable) throw undecryptable(address);
    await emit(
      rows
        .filter((row) => !unreadable.has(row))
        .map(({ address, run, at, body }) => ({ type: 'event', address, run, at, sealed: base64(body) })),
    );
  }
  for await (const entries of runEntries(view)) await emit(entries);

  const trailer: Trailer = { type: 'end', resources: result.resources, mac: cipher.hash(digest.digest('hex')) };
  await write(`${JSON.stringify(trailer)}\n`);
  return result;
}

/** Without its run, a delete that was planned and never begun could not be called off. */
async function* runEntries({ scope: { db, project } }: View): AsyncGenerator<Entry[]> {
  const bare = <Row>(row: Row): Row => ({ ...row, project: undefined });
  const runs = db.selectFrom('holdfast_runs').selectAll().where('project', '=', project);
  for (const run of await runs.orderBy('id').execute()) {
    yield [{ type: 'run', row: bare(run) }];
    const work = db.selectFrom('holdfast_work').selectAll().where('project', '=', project).where('run', '=', run.id);
    const after = (last?: Tables['holdfast_work']) =>
      work.where('address', '>', last?.address ?? '').orderBy('address');
    for await (const rows of inPages(after)) yield rows.map((row) => ({ type: 'work', row: bare(row) }));
  }
}

const CHUNK_LENGTH = 1 << 20;

function* inChunks(items: (Header | Entry)[]): Generator<string> {
  let text = '';
  for (const item of items) {
    text += `${JSON.stringify(item)}\n`;
    if (text.length < CHUNK_LENGTH) continue;
    yield text;
    text = '';
  }
  if (text !== '') yield text;
}

function base64(bytes: Uint8Array | ArrayBuffer): string {
  return Buffer.from(new Uint8Array(bytes)).toString('base64');
}
