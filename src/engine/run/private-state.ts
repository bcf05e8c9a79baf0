import type { Applied, ResourceRecord } from '../../model/record.js';
import type { Json } from '../../model/value.js';
import type { ApplyCall, DeleteCall } from './move.js';

// Private state belongs to one object: the one being created, the current one, or one that awaits deletion.

/** The record with what a call that has not succeeded has learnt about its object. */
export function withPrivateState(
  record: ResourceRecord,
  call: ApplyCall | DeleteCall,
  privateState: Json | undefined,
): ResourceRecord {
  const { applied, operation, retired } = record;
  if (privateState === undefined || call.verb === 'read') return record;
  if (call.verb === 'create')
    return operation?.verb === 'create' ? { ...record, operation: { ...operation, privateState } } : record;
  const instance = call.verb === 'delete' ? call.object.instance : applied?.instance;
  const note = (object: Applied): Applied => (object.instance === instance ? { ...object, privateState } : object);
  return { ...record, applied: applied && note(applied), retired: retired.map(note) };
}
