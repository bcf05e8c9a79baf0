import { parseAddress, type Address } from '../model/address.js';
import { InputError } from '../model/errors.js';
import type { ResourceRecord } from '../model/record.js';
import type { Engine } from './engine.js';
import { isAlive } from './run/advance.js';

// What `import` and `forget` refuse alike.

export function refusal(code: string, message: string, hint: string): InputError {
  return new InputError({ code, message, hint });
}

export function requireAddress(text: string): Address {
  const address = parseAddress(text);
  if (address === undefined)
    throw refusal('invalid-address', `"${text}" is not an address.`, 'Write provider/resource/name.');
  return address;
}

export async function refuseWhileRunning(engine: Engine, records: ResourceRecord[]): Promise<void> {
  for (const { address, attempts } of records) {
    if (attempts?.running && !attempts.running.timedOut && (await isAlive(engine, attempts.running))) {
      throw refusal(
        'in-progress',
        `A call for ${address} is under way.`,
        'Wait for its run to end, or stop it with "holdfast cancel".',
      );
    }
  }
}
