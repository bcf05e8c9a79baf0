import { splitAddress, type Address } from '../../model/address.js';
import type { Path } from '../../model/path.js';

// Besides JSON and `UNKNOWN`, a resolved value can hold these two.

/** An unquoted scalar whose reading the schema decides. */
export class Plain {
  constructor(readonly text: string) {}
}

/** Marks what stands for a whole resource: a dependency, a subresource's handle or an instance. */
export const RESOURCE = Symbol.for('holdfast.resource');

/** A whole resource, as validators and transforms see it. */
export class WholeResource {
  readonly [RESOURCE] = true;
  readonly name: string;

  constructor(readonly address: Address) {
    this.name = splitAddress(address).name;
  }
}

export function resourceAddressOf(value: unknown): Address | undefined {
  return typeof value === 'object' && value !== null && RESOURCE in value
    ? (value as WholeResource).address
    : undefined;
}

/** A mistake in a value. Like a diagnostic, it never quotes the value. */
export interface Problem {
  code: string;
  message: string;
  hint?: string;
  path: Path;
  /** It is the key at `path` that is wrong. */
  part?: 'key';
}
