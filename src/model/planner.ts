import type { Address } from './address.js';
import type { CtyType } from './cty/type.js';
import type { CtyValue } from './cty/value.js';
import type { Manifest } from './declaration.js';
import type { Diagnostic, Place } from './diagnostic.js';
import type { Formula } from './expression.js';
import type { ResourceRecord } from './record.js';

/** One place in a type's config. */
export interface Field {
  /** `unknown` where the type has no such field. */
  readonly kind: 'list' | 'map' | 'object' | 'unknown' | 'other';
  /** It is a `dependency` field. */
  readonly takesResource: boolean;
  /** Its own fields, if it is an object. */
  readonly names: string[];
  at(step: string | number): Field;
}

export interface TypeSchema {
  /** `provider/resource`. */
  name: string;
  config: Field;
  /** Its outputs, and those of its config fields that no output is named like. */
  attributes: ReadonlyMap<string, { type: CtyType; of?: 'config' }>;
}

/** An entry of `required_providers`. */
export interface Requirement {
  name: string;
  source: string;
  version?: string;
  place: Place;
  /** There is no entry, only a block that uses the name. */
  implied?: true;
}

/** What HCL has to ask of the engine before it can say which resources it declares. */
export interface Planner {
  readonly stored: ReadonlyMap<Address, ResourceRecord>;
  /** Nothing real is read, as in `validate`. */
  readonly offline: boolean;
  /** Set when the plan is only for these, and what they depend on. */
  readonly targets?: Address[];
  /** `type` is as Terraform names it, or `provider` for the settings. */
  schemaOf(provider: string, type: string, mode: 'resource' | 'data'): Promise<TypeSchema | Diagnostic>;
  /** The names of a provider's functions. */
  functionsOf(provider: string): Promise<string[]>;
  /** Terraform's name for the type of a stored resource. */
  terraformType(address: Address): string;
  /** What the formulas come to in a plan of these manifests. Throws an `InputError` with that plan's mistakes. */
  foresee(manifests: Manifest[], formulas: { formula: Formula; place: Place }[]): Promise<CtyValue[]>;
}
