import type { Address } from '../model/address.js';
import { listSome } from '../model/diagnostic.js';
import type { ResourceRecord } from '../model/record.js';
import type { View } from '../store/store.js';
import type { Engine } from './engine.js';
import { refusal, refuseWhileRunning, requireAddress } from './refusals.js';
import { holds } from './run/move.js';

/** What `forget` would drop: the record and those that it owns. `users` still refer to one of them. */
export async function planForget(
  engine: Engine,
  text: string,
  view: View = engine.store,
): Promise<{ records: ResourceRecord[]; users: Address[] }> {
  const address = requireAddress(text);
  const record = await view.records.get(address);
  if (record === undefined)
    throw refusal('unknown-resource', `There is no resource ${address}.`, '"holdfast list" shows those that exist.');
  const records = [record, ...(await view.records.descendantsOf(address))];
  const going = new Set(records.map((one) => one.address));
  return {
    records,
    users: [...new Set((await view.edges.to([...going])).map(({ source }) => source))].filter(
      (user) => !going.has(user),
    ),
  };
}

/** Drops the records that `planForget` found, and leaves their objects. */
export async function forget(engine: Engine, records: ResourceRecord[]): Promise<void> {
  await refuseWhileRunning(engine, records);
  const addresses = records.map(({ address }) => address);
  await engine.write(addresses[0] ?? '', async (tx) => {
    if (!(await holds(tx, new Map(records.map(({ address, revision }) => [address, revision])))))
      throw refusal('stale-plan', `${listSome(addresses)} changed meanwhile.`, 'Try again.');
    await tx.records.remove(addresses);
    await tx.events.add(
      addresses.map((address) => ({
        address,
        run: null,
        kind: 'note',
        level: 'warn',
        message: 'Forgotten. Its object, if any, was left as it is.',
      })),
    );
  });
}
