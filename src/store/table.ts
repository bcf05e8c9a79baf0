import type { Cipher } from './cipher.js';
import { damaged } from './errors.js';
import type { Db } from './schema.js';

/** One project's view of the database, or of a transaction in it. */
export interface Scope {
  db: Db;
  project: string;
  cipher: Cipher;
}

/** Keeps a statement far below the number of parameters that either database allows. */
const BATCH = 500;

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

export function unseal(cipher: Cipher, label: string, sealed: Uint8Array | ArrayBuffer): unknown {
  const value = cipher.open(label, sealed instanceof Uint8Array ? sealed : new Uint8Array(sealed));
  if (value === undefined) throw damaged(`the ${label} cannot be decrypted`);
  return value;
}

export const flag = (value: boolean): 0 | 1 => (value ? 1 : 0);
