import { DEFAULT_SETTINGS, settingsAddress, splitAddress, type Address } from '../../model/address.js';
import type { Applied } from '../../model/record.js';
import { canonicalJson, getAt } from '../../model/value.js';
import { parseSettings } from '../call/clients.js';
import type { Engine } from '../engine.js';
import type { Type } from '../types.js';
import type { Turn } from './move.js';

/** Another record, or this one's replacement, that names the same real object. */
export async function namedElsewhere(
  { engine, record, type, basis }: Turn,
  object: Applied,
): Promise<Address | undefined> {
  const identity = object.identity ?? identityOfPartial(type, record.address, object);
  if (identity === undefined) return undefined;
  for (const { address, applied, revision, drift } of await engine.store.records.naming(record.address, identity)) {
    if (applied === undefined || applied.instance === object.instance || drift?.missing) continue;
    if (!(await inSameLocation(engine, type, record.address, object, applied))) continue;
    // Of two that are deleted together, the first lets go and the second deletes.
    basis.set(address, revision);
    return address;
  }
  return undefined;
}

function identityOfPartial(
  { definition }: Type,
  address: Address,
  { config, outputs, partial }: Applied,
): string | undefined {
  try {
    return partial && definition.identity?.({ name: splitAddress(address).name, address, config, outputs });
  } catch {
    // A checkpoint need not hold what `identity` reads.
    return undefined;
  }
}

/** Equal names are one object unless the `immutable` settings, which say where objects live, differ. */
export async function inSameLocation(
  engine: Engine,
  type: Type,
  address: Address,
  a: Applied,
  b: Applied,
): Promise<boolean> {
  if (a.using === b.using) return true;
  const locationOf = async ({ using = DEFAULT_SETTINGS, settings }: Applied): Promise<string> => {
    const at = settingsAddress(address, using);
    const { config } = await parseSettings(engine, type.provider, (await engine.latest(at))?.settings ?? settings);
    const paths = (await engine.catalog.require(at)).config.marked(config, 'immutable');
    return canonicalJson(Object.fromEntries(paths.map((path) => [path.join('.'), getAt(config, path)])));
  };
  return (await locationOf(a)) === (await locationOf(b));
}
