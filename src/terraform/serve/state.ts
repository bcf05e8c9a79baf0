// From the engine's records to Terraform's attributes.
import type { Host } from '../../engine/call/host.js';
import type { Env } from '../../engine/inputs.js';
import { coerce } from '../../engine/schema/coerce.js';
import type { Values } from '../../engine/types.js';
import { splitAddress } from '../../model/address.js';
import { CtyError } from '../../model/cty/convert.js';
import { equals } from '../../model/cty/order.js';
import type { CtyType } from '../../model/cty/type.js';
import { childrenOf, mapChildren, nullValue, objectValue, type CtyValue } from '../../model/cty/value.js';
import { diff } from '../../model/diff.js';
import { HoldfastError } from '../../model/errors.js';
import type { Applied, ResourceRecord } from '../../model/record.js';
import { getAt } from '../../model/value.js';
import { fromPlain, toPlain } from '../cty/plain.js';
import { defaultOf, ID, NAME, RECORDS, type Attribute, type ServedType } from './attributes.js';
import { rebuild, toEntry, withoutDeclaration, type Memory } from './memory.js';

/** A config or a state. One that is null has no attributes. */
export type Attributes = ReadonlyMap<string, CtyValue>;

export function attributesOf(object: CtyValue): Attributes {
  return new Map(childrenOf(object) as [string, CtyValue][]);
}

export function plainOf(attributes: Attributes): Values {
  return toPlain(objectValue(attributes)) as Values;
}

export function valueAt(attributes: Attributes, { name, type }: Attribute): CtyValue {
  return attributes.get(name) ?? nullValue(type);
}

export function same(a: CtyValue, b: CtyValue): boolean {
  return equals(a, b) === true;
}

/** Nothing for data that is not of the type, such as an output in an argument of the same name and another type. */
export function fitting(data: unknown, type: CtyType): CtyValue | undefined {
  try {
    return fromPlain(data, type);
  } catch (error) {
    if (error instanceof CtyError) return undefined;
    throw error;
  }
}

export function fieldValue({ key, type }: Attribute, values: unknown): CtyValue {
  return fitting(getAt(values, [key]), type) ?? nullValue(type);
}

/** The arguments as they were written, which is how Terraform demands them, with defaults for those that were not. */
export function withDefaults({ fields }: ServedType, config: Attributes, env: Env): Attributes {
  const fill = (attribute: Attribute | undefined, value: CtyValue): CtyValue => {
    if (!attribute?.argument) return value;
    const { shape, nested, type } = attribute;
    if (value.kind === 'null') {
      const text = shape.marks.fromEnv && env[shape.marks.fromEnv];
      const data = text ? coerce(text, shape, { problems: [] }) : defaultOf(shape);
      return (attribute.computed && data !== undefined ? fitting(data, type) : undefined) ?? value;
    }
    const fillObject = (object: CtyValue): CtyValue =>
      mapChildren(object, (part, name) =>
        fill(
          nested?.find((one) => one.name === name),
          part,
        ),
      );
    if (nested === undefined) return value;
    return type.kind === 'object' ? fillObject(value) : mapChildren(value, fillObject);
  };
  return new Map(fields.map((field) => [field.name, fill(field, valueAt(config, field))]));
}

/** The arguments in a state: without the outputs that stand where an argument of the same name was not set. */
export function argumentsIn({ fields }: ServedType, state: Attributes, applied: Applied | undefined): Attributes {
  const isOutput = (field: Attribute): boolean =>
    field.output &&
    getAt(applied?.config, [field.key]) === undefined &&
    same(valueAt(state, field), fieldValue(field, applied?.outputs));
  const set = fields.filter((field) => field.argument && !isOutput(field));
  return new Map(set.map((field) => [field.name, valueAt(state, field)]));
}

/** The record's object as the last read found it. */
export function asFound({ applied, drift }: ResourceRecord): Applied | undefined {
  return applied && drift && !drift.missing ? { ...applied, config: drift.config } : applied;
}

/** The same arguments and memory always give the same state, so that a plan with nothing to do is empty. */
export async function stateOf(host: Host, served: ServedType, given: Attributes, memory: Memory): Promise<Attributes> {
  const { root, subresources } = memory;
  const applied = asFound(root);
  const outputs = applied?.outputs ?? (root.operation?.verb === 'create' ? root.operation.checkpoint : undefined);
  const state = new Map(
    served.fields.map((field) => {
      const argument = valueAt(given, field);
      return [field.name, field.output && argument.kind === 'null' ? fieldValue(field, outputs) : argument];
    }),
  );
  const add = (values: Values): void => {
    for (const { name, type } of served.attributes) if (name in values) state.set(name, fromPlain(values[name], type));
  };
  add({ [NAME]: splitAddress(root.address).name, [ID]: applied?.instance });
  if (served.type.role !== 'resource') return state;

  const shown = applied !== undefined && (await showsAll(host, served, state, given, applied));
  const records = [
    ...(shown && subresources.length === 0 ? [] : [withoutDeclaration({ ...root, applied })]),
    ...subresources,
  ];
  const entries = records.map(
    (record, wave) => [record.address, toEntry({ ...record, wave, drift: undefined })] as const,
  );
  add({ [RECORDS]: entries.length > 0 ? Object.fromEntries(entries) : null });
  return state;
}

/** Dependents, and the delete of a tainted resource, have only the attributes to go by. */
async function showsAll(
  host: Host,
  served: ServedType,
  state: Attributes,
  given: Attributes,
  applied: Applied,
): Promise<boolean> {
  if (applied.privateState !== undefined) return false;
  const { type, fields } = served;
  // An output that stands in for an argument reads as that argument, which does no harm.
  const standIns = fields
    .filter((field) => field.output && valueAt(given, field).kind === 'null')
    .map(({ key }) => key);
  try {
    const read = (await rebuild(host, served, plainOf(state))).root.applied;
    return (
      diff(applied.outputs, read?.outputs, type.outputs).length === 0 &&
      diff(applied.config, read?.config, type.config).every(({ path }) => standIns.includes(String(path[0])))
    );
  } catch (error) {
    if (error instanceof HoldfastError) return false;
    throw error;
  }
}
