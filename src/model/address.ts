import { LIMITS } from './limits.js';

/** `provider/resource/name`. Only the name may contain further slashes. */
export type Address = string;

export interface AddressParts {
  provider: string;
  resource: string;
  name: string;
}

/** The `resource` of a provider's settings. */
export const SETTINGS = 'provider';
/** The settings that a resource uses when it names none. */
export const DEFAULT_SETTINGS = 'default';
/** What the `resource` of a data source starts with. */
export const DATA_PREFIX = 'data.';

export function isIdentifier(text: string): boolean {
  return /^[A-Za-z][\w-]{0,99}$/.test(text);
}

export function isResourceType(text: string): boolean {
  return isIdentifier(text.startsWith(DATA_PREFIX) ? text.slice(DATA_PREFIX.length) : text);
}

/** Says why `name` cannot name a resource, or nothing when it can. */
export function nameProblem(name: string): string | undefined {
  if (name === '') return 'A name cannot be empty.';
  if (name.length > 2 * LIMITS.nameLength || Array.from(name).length > LIMITS.nameLength) {
    return `A name has at most ${LIMITS.nameLength} characters.`;
  }
  // A lone surrogate cannot be stored as UTF-8, so two different names could become one.
  if (/[\p{Cc}\p{Cs}]/u.test(name)) return 'A name cannot contain control characters.';
  return undefined;
}

/** Manifests written for Pragmatiks call the built-in provider `pragma`. */
export function canonicalProvider(provider: string): string {
  return provider === 'pragma' ? 'holdfast' : provider;
}

export function formatAddress({ provider, resource, name }: AddressParts): Address {
  return `${canonicalProvider(provider)}/${resource}/${name}`;
}

/** Splits an address that is known to be well formed. */
export function splitAddress(address: Address): AddressParts {
  const first = address.indexOf('/');
  const second = address.indexOf('/', first + 1);
  return {
    provider: address.slice(0, first),
    resource: address.slice(first + 1, second),
    name: address.slice(second + 1),
  };
}

/** Reads an address that a user wrote. Returns its canonical form, or nothing when it is malformed. */
export function parseAddress(text: string): Address | undefined {
  if (!/^[^/]+\/[^/]+\//.test(text)) return undefined;
  const parts = splitAddress(text);
  const valid = isIdentifier(parts.provider) && isResourceType(parts.resource) && nameProblem(parts.name) === undefined;
  return valid ? formatAddress(parts) : undefined;
}

/** `provider/resource`. */
export function typeOf(address: Address): string {
  return address.slice(0, address.indexOf('/', address.indexOf('/') + 1));
}

export function settingsAddress(address: Address, using: string): Address {
  return formatAddress({ provider: splitAddress(address).provider, resource: SETTINGS, name: using });
}

export function isDataSource(address: Address): boolean {
  return address.startsWith(DATA_PREFIX, address.indexOf('/') + 1);
}

export function isSettings(address: Address): boolean {
  return address.startsWith(`${SETTINGS}/`, address.indexOf('/') + 1);
}
