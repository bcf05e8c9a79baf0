import { settingsAddress } from '../../model/address.js';
import { HoldfastError, InputError } from '../../model/errors.js';
import type { ResourceRecord } from '../../model/record.js';
import { readImport, takeOver } from '../import.js';
import type { Lookup } from '../resolve.js';
import { settled } from '../run/settle.js';
import type { Type } from '../types.js';
import type { Draft } from './draft.js';

/** The record with the object that its manifest's import block names, if it has none yet. Only the apply stores it. */
export async function withImport(
  draft: Draft,
  type: Type,
  record: ResourceRecord,
  lookup: Lookup,
): Promise<ResourceRecord> {
  const { address, applied, attempts, declaration } = record;
  const id = draft.manifests.get(address)?.importId;
  if (id === undefined || applied !== undefined || (attempts?.running && !record.error)) return record;
  const { using } = declaration;
  try {
    const settings = using === undefined ? undefined : lookup(settingsAddress(address, using));
    const found = await readImport(draft.engine, type, record, { id, using, settings });
    const imported = takeOver(record, found.applied);
    draft.put(settled(imported));
    (draft.report.imports ??= []).push(address);
  } catch (error) {
    if (!(error instanceof HoldfastError)) throw error;
    const code = error instanceof InputError ? (error.diagnostics[0]?.code ?? error.code) : error.code;
    draft.refuse(address, [], { code, message: error.message, hint: error.hint ?? 'Correct the import block.' });
  }
  return draft.get(address);
}
