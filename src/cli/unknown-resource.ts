import { didYouMean } from '../model/diagnostic.js';
import { InputError } from '../model/errors.js';
import { parseAddress } from '../model/address.js';
import type { View } from '../store/store.js';

/** The error for an address that names nothing in the store, with a guess at what was meant. */
export async function unknownResource(store: View, text: string): Promise<InputError> {
  const addresses = (await store.records.all()).map(({ address }) => address);
  const longer = addresses.find((address) => address.endsWith(`/${text}`));
  return new InputError({
    code: parseAddress(text) === undefined ? 'invalid-address' : 'unknown-resource',
    message: `There is no resource ${text}.`,
    hint:
      didYouMean(longer ?? text, addresses) ??
      'An address is provider/resource/name. "holdfast list" shows those that exist.',
  });
}
