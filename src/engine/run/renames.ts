import { typeOf, type Address } from '../../model/address.js';
import { group } from '../../model/graph.js';
import type { Failure, Inputs, ResourceRecord } from '../../model/record.js';
import { canonicalJson, getAt, hasUnknown } from '../../model/value.js';
import type { Summary } from '../../store/records.js';
import type { View } from '../../store/store.js';
import type { Engine } from '../engine.js';
import { prepare } from '../inputs.js';
import type { Type } from '../types.js';
import { halt } from './move.js';

/**
 * A rename without `moved_from` is a create and a delete. If the create fails because the object exists, no record
 * names that object twice, and the delete would destroy what the new name asks for. So it is withheld wherever a
 * resource of the same type could not be created, and no field that replaces tells the two apart.
 * Returns whether it withheld any.
 */
export async function withholdRenamed(engine: Engine, tx: View, run: string, open: Summary[]): Promise<boolean> {
  const unowned = open.filter(({ owner }) => owner === undefined);
  const going = unowned.filter(({ due, state }) => due.delete && state === 'deleting').map(({ address }) => address);
  const types = new Set(going.map(typeOf));
  const stopped = unowned.filter(
    ({ address, halted, state }) => halted && state !== 'deleting' && types.has(typeOf(address)),
  );
  const unmade = (await tx.records.getMany(stopped.map(({ address }) => address))).filter(
    // An owner has an object as soon as its method returns, though its subresources may have failed.
    ({ applied, settled }) => !applied || settled === 0,
  );
  if (unmade.length === 0) return false;

  const namesakeOf = await indexByFields(engine, unmade);
  let withheld = false;
  for (const record of await tx.records.getMany(going)) {
    const namesake = record.applied && namesakeOf(record.address, record.applied);
    if (namesake === undefined || record.doomed?.retain || !(await namesAnObject(tx, record))) continue;
    await halt(tx, run, record, deleteWithheld(record.address, namesake));
    withheld = true;
  }
  return withheld;
}

/** A field whose value is not known could hold anything, so each record is filed under the fields that are known. */
async function indexByFields(
  { catalog }: Engine,
  records: ResourceRecord[],
): Promise<(address: Address, object: Inputs) => Address | undefined> {
  const keyOf = (address: Address, fields: string[], { using, config }: Inputs): string =>
    canonicalJson([typeOf(address), using, fields.map((field) => [field, getAt(config, [field])])]);
  const index = new Map<string, Address>();
  const fieldSets = new Map<string, [string, string[]]>();
  for (const { address, declaration } of records) {
    const type = catalog.find(address);
    if (type === undefined) continue;
    const { inputs } = await prepare(type, address, declaration, { catalog, lookup: () => undefined });
    const linked = new Set(inputs.links.map(({ path }) => path[0]));
    const fields = replacingFields(type).filter((one) => !linked.has(one) && !hasUnknown(getAt(inputs.config, [one])));
    fieldSets.set(canonicalJson([typeOf(address), fields]), [typeOf(address), fields]);
    index.set(keyOf(address, fields, inputs), address);
  }
  const setsOf = group(fieldSets.values());
  return (address, object) =>
    setsOf(typeOf(address)).flatMap((fields) => index.get(keyOf(address, fields, object)) ?? [])[0];
}

function replacingFields({ config }: Type): string[] {
  return config.fields.filter((field) => config.at(field).requiresReplace || config.at(field).immutable);
}

/** Without an `identity`, two resources are never one object. */
async function namesAnObject(tx: View, record: ResourceRecord): Promise<boolean> {
  const named = ({ applied }: ResourceRecord): boolean => applied?.identity !== undefined;
  return named(record) || (await tx.records.descendantsOf(record.address)).some(named);
}

function deleteWithheld(address: Address, namesake: Address): Failure {
  return {
    code: 'delete-withheld',
    message: `It was not deleted: ${namesake} could not be created, and may be the same object under a new name.`,
    hint: `If it is, give that resource lifecycle.moved_from: ${address}. If not, run "holdfast destroy ${address}".`,
  };
}
