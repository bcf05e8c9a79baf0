import type { Address } from '../../model/address.js';
import { DYNAMIC } from '../../model/cty/type.js';
import { containsUnknown, objectValue, type CtyValue, type Origin } from '../../model/cty/value.js';
import type { Expression } from '../../model/expression.js';
import { typeToKeep } from '../../model/hcl/functions/types.js';
import { pending, pendingCode, toFormula } from '../../model/hcl/pending.js';
import { printValue } from '../../model/hcl/print.js';
import type { Field, TypeSchema } from '../../model/planner.js';

// `terraform_data`, outputs and some plugins' arguments hold values of any type, and a stored value is JSON, which
// cannot tell a set from a list. So each such field has another beside it for the type, which HCL fills in and applies
// out of sight.
export const TERRAFORM_DATA = 'terraform/data';
export const typeField = (field: string): string => `${field}_hcl_type`;
export const isTyped = (config: Field, field: string): boolean => config.names.includes(typeField(field));

const IN_ANY_BLOCK = ['count', 'for_each', 'depends_on', 'lifecycle'];
const IN_RESOURCE = [...IN_ANY_BLOCK, 'provider', 'provisioner', 'connection'];
const IN_PROVIDER = [...IN_ANY_BLOCK, 'alias', 'version', 'source'];

/** A field of ours whose name means something else in a block has an underscore after it, here and in Terraform. */
export function argumentName(field: string, ofProvider = false): string {
  return (ofProvider ? IN_PROVIDER : IN_RESOURCE).includes(field) ? `${field}_` : field;
}

/** The way back. */
export function fieldName(argument: string, config: Field): string {
  const bare = argument.slice(0, -1);
  const isRenamed = argumentName(bare) === argument || argumentName(bare, true) === argument;
  return isRenamed && config.at(argument).kind === 'unknown' && config.names.includes(bare) ? bare : argument;
}

/** A resource as expressions see it while the files are loaded: every attribute waits. */
export function attributesOf(address: Address, { name, config, attributes }: TypeSchema): CtyValue {
  const input = (attribute: string, of?: 'config'): Origin => ({
    kind: 'input',
    expression: { kind: 'output', address, path: [attribute], ...(of && { of }) },
  });
  const all = new Map(
    Array.from(attributes, ([attribute, { type, of }]) => [
      argumentName(attribute),
      pending(type, input(attribute, of)),
    ]),
  );
  const typed = (value: Origin, field: string): CtyValue =>
    pendingCode(DYNAMIC, ['holdfast::typed(', value, ', ', input(typeField(field), 'config'), ')']);
  const isData = name === TERRAFORM_DATA;
  for (const field of config.names.filter((one) => isTyped(config, one)))
    all.set(field, typed(input(field, isData ? 'config' : undefined), field)).delete(typeField(field));
  return objectValue(isData ? all.set('output', typed(input('output'), 'input')) : all);
}

/** The config entry that keeps the type of a field's value. There is none where JSON tells the type. */
export function typeEntry(field: string, value: CtyValue): Record<string, Expression> {
  if (value.kind === 'unknown' && (value.type.kind === 'string' || value.type.kind === 'bool')) return {};
  // A mistake in the value is reported for its own field, and not here again.
  const type = containsUnknown(value)
    ? toFormula(['try(holdfast::type(', ...printValue(value), '), null)'])
    : typeToKeep(value);
  return type === undefined ? {} : { [typeField(field)]: type };
}
