import { settingsAddress, type Address } from '../../model/address.js';
import { referencesIn } from '../../model/expression.js';
import type { Applied, ResourceRecord } from '../../model/record.js';
import type { Engine } from '../engine.js';

/** The applied values of everything that the record reads. */
export async function valuesFor(
  engine: Engine,
  { address, declaration, applied }: ResourceRecord,
): Promise<Map<Address, Applied>> {
  const wanted = new Set([
    ...referencesIn(declaration.config).map(({ reference }) => reference.address),
    ...Object.keys(applied?.awaited ?? {}),
  ]);
  if (declaration.using !== undefined) wanted.add(settingsAddress(address, declaration.using));
  return new Map(
    (await engine.load([...wanted])).flatMap((other) => (other.applied ? [[other.address, other.applied]] : [])),
  );
}
