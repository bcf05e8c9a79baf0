import type { Address } from './address.js';

/** What tells the instances of `count` and `for_each` apart. */
export type InstanceKey = string | number | undefined;

/** The records that stand for parts of a configuration that are no resources. */
export const OUTPUT_TYPE = 'terraform/data.output';
export const CHECK_TYPE = 'terraform/data.check';

export function isDerived(address: Address): boolean {
  return address.startsWith(`${OUTPUT_TYPE}/`) || address.startsWith(`${CHECK_TYPE}/`);
}

export const BUILT_IN_SOURCE = 'terraform.io/builtin/terraform';

/** A provider's source without Terraform's own registry, which is implied there. Here OpenTofu's is. */
export function normalSource(source: string): string {
  return source
    .toLowerCase()
    .replace(/^registry\.terraform\.io\//, '')
    .replace(/^[^/]+$/, 'hashicorp/$&');
}

export const formatKey = (key: InstanceKey): string => (key === undefined ? '' : `[${JSON.stringify(key)}]`);

const KEY = String.raw`\[(?:\d+|"(?:[^"\\]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*")\]`;
const LABEL = String.raw`[\p{ID_Start}_][\p{ID_Continue}-]*`;
const NAME = new RegExp(`^((?:module\\.${LABEL}(?:${KEY})?\\.)*)(${LABEL})(${KEY})?$`, 'u');

/** Reads `module.edge["eu"].ca[0]`. Nothing for a name that Terraform could not give. `module` ends in a dot. */
export function splitName(name: string): { module: string; label: string; key: InstanceKey } | undefined {
  const [, module, label = '', key] = NAME.exec(name) ?? [];
  return module === undefined ? undefined : { module, label, key: key && (JSON.parse(key) as [InstanceKey])[0] };
}

/** The steps of a Terraform address, with each key a step of its own. */
export function stepsOfAddress(address: string): string[] {
  return address.match(new RegExp(`${KEY}|\\.?[^.[]+`, 'g')) ?? [];
}

export const withoutKeys = (address: string): string => address.replace(new RegExp(KEY, 'g'), '');
