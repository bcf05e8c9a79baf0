import { DYNAMIC, hasDynamic, objectType, type CtyType } from '../../model/cty/type.js';
import { mapValues, type Json } from '../../model/value.js';
import { typeFromJson } from '../cty/type-json.js';
import type { Message } from '../protocol/messages.js';

// A provider's schema as plain JSON, so that it can be cached.

/** An attribute, a nested attribute or a block. */
export type Field = {
  name: string;
  description?: string;
  required?: boolean;
  optional?: boolean;
  computed?: boolean;
  sensitive?: boolean;
  writeOnly?: boolean;
  deprecated?: boolean;
  /** A setting that says where objects live. No plugin gives this. */
  immutable?: boolean;
} & ({ type: Json } | Nested);

export interface Nested {
  nesting: 'single' | 'group' | 'list' | 'set' | 'map';
  fields: Field[];
  /** Only a block has these. A limit of 0 is none. */
  block?: { min: number; max: number };
}

export interface TypeSchema {
  version: number;
  description: string;
  fields: Field[];
}

export interface FunctionSchema {
  description: string;
  parameters: Parameter[];
  variadic: Parameter | undefined;
  returns: Json;
}

export interface Parameter {
  type: Json;
  allowNull: boolean;
}

export interface ProviderSchema {
  settings: TypeSchema;
  /** Each is a `TypeSchema` as JSON text. A large provider has tens of megabytes of them, and a project uses a few. */
  resources: Record<string, string>;
  dataSources: Record<string, string>;
  functions: Record<string, FunctionSchema>;
  hasMeta: boolean;
  planDestroy: boolean;
  schemaOptional: boolean;
}

export function readSchema(response: Message<'SchemaResponse'>): ProviderSchema {
  const asText = (schema: Message<'Schema'>): string => JSON.stringify(readType(schema));
  return {
    settings: readType(response.provider),
    resources: mapValues(response.resources, asText),
    dataSources: mapValues(response.dataSources, asText),
    functions: mapValues(response.functions, ({ summary, description, parameters, variadic, returns }) => ({
      description: description || summary,
      parameters: parameters.map(readParameter),
      variadic: variadic ? readParameter(variadic) : undefined,
      returns: returns ? parse(returns.type) : 'dynamic',
    })),
    hasMeta: response.providerMeta !== null,
    planDestroy: response.capabilities?.planDestroy === true,
    schemaOptional: response.capabilities?.schemaOptional === true,
  };
}

const parse = (bytes: Uint8Array): Json => JSON.parse(Buffer.from(bytes).toString()) as Json;
const readParameter = ({ type, allowNull }: Message<'Parameter'>): Parameter => ({ type: parse(type), allowNull });
const nestingOf = (nesting: Nested['nesting'] | 'invalid'): Nested['nesting'] =>
  nesting === 'invalid' ? 'single' : nesting;

function readType(schema: Message<'Schema'> | null): TypeSchema {
  return {
    version: schema?.version ?? 0,
    description: schema?.block?.description ?? '',
    fields: readBlock(schema?.block),
  };
}

function readBlock(block: Message<'Block'> | null | undefined): Field[] {
  const blocks = (block?.blocks ?? []).map(({ name, block: inner, nesting, minItems, maxItems }): Field => ({
    name,
    ...whereSet({
      description: inner?.description,
      deprecated: inner?.deprecated,
      required: minItems > 0,
      optional: minItems === 0,
    }),
    nesting: nestingOf(nesting),
    fields: readBlock(inner),
    block: { min: minItems, max: maxItems },
  }));
  return [...(block?.attributes ?? []).map(readAttribute), ...blocks];
}

function readAttribute({ name, type, nestedType, ...rest }: Message<'Attribute'>): Field {
  const { description, required, optional, computed, sensitive, writeOnly, deprecated } = rest;
  const common = { name, ...whereSet({ description, required, optional, computed, sensitive, writeOnly, deprecated }) };
  if (nestedType === null) return { ...common, type: parse(type) };
  return { ...common, nesting: nestingOf(nestedType.nesting), fields: nestedType.attributes.map(readAttribute) };
}

function whereSet<Values extends object>(values: Values): Partial<Values> {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => Boolean(value))) as Partial<Values>;
}

export const isConfigurable = ({ required, optional }: Field): boolean => required === true || optional === true;
export const takesAnyType = (field: Field): boolean =>
  isConfigurable(field) && 'type' in field && field.type === 'dynamic';
export const isSingle = ({ nesting }: Nested): boolean => nesting === 'single' || nesting === 'group';

const types = new WeakMap<object, CtyType>();

/** The type of a field's value, or of an object with these fields. */
export function typeOf(place: Field | Field[]): CtyType {
  const type = types.get(place) ?? impliedType(place);
  types.set(place, type);
  return type;
}

function impliedType(place: Field | Field[]): CtyType {
  if (Array.isArray(place)) return objectType(place.map((field) => [field.name, typeOf(field)] as const));
  if ('type' in place) return typeFromJson(place.type);
  const element = typeOf(place.fields);
  if (place.nesting === 'single' || place.nesting === 'group') return element;
  // Blocks that hold a dynamic value may differ in type, so they travel as a tuple or an object.
  return place.block && place.nesting !== 'set' && hasDynamic(element) ? DYNAMIC : { kind: place.nesting, element };
}
