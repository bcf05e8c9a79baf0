import { canonicalProvider, parseAddress, splitAddress } from '../model/address.js';
import { dependenciesOf, stateOf, type State } from '../model/record.js';
import { viewOf, type ResourceView } from '../model/report.js';
import type { View } from '../store/store.js';

export interface ListFilter {
  provider?: string;
  resource?: string;
  /** A resource must have all of them. */
  tags?: string[];
  state?: State;
  showSecrets?: boolean;
}

export async function listResources(
  store: View,
  { provider, resource, tags = [], state, showSecrets = false }: ListFilter = {},
): Promise<ResourceView[]> {
  const records = await store.records.all();
  const known = new Set(records.map(({ address }) => address));
  return records
    .filter((record) => {
      const parts = splitAddress(record.address);
      const ofType =
        canonicalProvider(provider ?? parts.provider) === parts.provider &&
        (resource ?? parts.resource) === parts.resource;
      return (
        ofType &&
        (state ?? stateOf(record)) === stateOf(record) &&
        tags.every((tag) => record.declaration.tags.includes(tag))
      );
    })
    .map((record) => viewOf(record, { showSecrets, exists: (address) => known.has(address) }));
}

export async function getResource(
  store: View,
  address: string,
  { showSecrets = false } = {},
): Promise<ResourceView | undefined> {
  const record = await store.records.get(parseAddress(address) ?? address);
  if (record === undefined) return undefined;
  const known = await store.records.summaries(dependenciesOf(record.address, record.declaration));
  return viewOf(record, { showSecrets, exists: (other) => known.has(other) });
}
