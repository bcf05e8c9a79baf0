import { settingsAddress, type Address } from '../../model/address.js';
import { group } from '../../model/graph.js';
import type { Inputs, ObjectLocation, ResourceRecord } from '../../model/record.js';
import { clientKey, locationOf } from '../call/clients.js';
import { movedVariables, otherLocation } from '../call/location.js';
import { isRemote } from '../remote.js';
import type { Draft } from './draft.js';

/** Refuses to go on where the environment leads away from these resources' objects, or notes that it does not. */
export async function checkLocations(draft: Draft, addresses: Iterable<Address>, sameObjects = false): Promise<void> {
  const { engine } = draft;
  const locations = new Map<string, ObjectLocation | undefined>();
  const refused: [string, Address][] = [];

  for (const address of addresses) {
    const record = draft.get(address);
    const type = engine.catalog.find(address);
    const moved = new Map<Inputs, ObjectLocation | undefined>();
    for (const object of objectsOf(record)) {
      // Another process's environment is checked there, by each call.
      if (!type || isRemote(engine, type) || !object.location || object.using === undefined) continue;
      const settings = draft.records.get(settingsAddress(address, object.using))?.applied?.settings ?? object.settings;
      const key = clientKey(type.provider, settings);
      if (!locations.has(key)) locations.set(key, await locationOf(engine, type, settings));
      const variables = movedVariables(object.location, locations.get(key));
      if (variables.length > 0) moved.set(object, locations.get(key));
      for (const variable of sameObjects ? [] : variables) refused.push([variable, address]);
    }
    if (!sameObjects || moved.size === 0) continue;
    draft.put(
      mapObjects(record, (object) => (moved.has(object) ? { ...object, location: moved.get(object) } : object)),
    );
    draft.report.recorded.push(address);
  }

  const madeWith = group(refused);
  for (const variable of new Set(refused.map(([name]) => name))) {
    const { code, message, hint } = otherLocation([variable], [...new Set(madeWith(variable))]);
    draft.diagnostics.push({ code, message, hint });
  }
}

function objectsOf({ applied, retired, operation }: ResourceRecord): Inputs[] {
  return [applied ?? [], retired, operation && operation.verb !== 'delete' ? operation.inputs : []].flat();
}

function mapObjects(record: ResourceRecord, map: <One extends Inputs>(object: One) => One): ResourceRecord {
  const { applied, retired, operation } = record;
  return {
    ...record,
    applied: applied && map(applied),
    retired: retired.map(map),
    operation: operation && operation.verb !== 'delete' ? { ...operation, inputs: map(operation.inputs) } : operation,
  };
}
