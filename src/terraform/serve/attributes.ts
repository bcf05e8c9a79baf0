// A type's two zod schemas, as the one list of attributes that Terraform knows it by.
import { descriptionOf, layersOf } from '../../engine/schema/layers.js';
import { definitionOf, Shape, type Schema } from '../../engine/schema/shape.js';
import type { Type } from '../../engine/types.js';
import { argumentName } from '../../manifest/hcl/attributes.js';
import { DATA_PREFIX } from '../../model/address.js';
import { mapType, objectType, STRING, withoutOptional, type CtyType, type ObjectType } from '../../model/cty/type.js';
import { HoldfastError } from '../../model/errors.js';
import { mayBeLeftOut, typeOfShape, type Side } from '../../engine/schema/cty-type.js';

export interface Attribute {
  /** In Terraform. */
  name: string;
  /** In the config or the outputs. Empty for those that Holdfast adds. */
  key: string;
  type: CtyType;
  shape: Shape;
  /** Users may set it. */
  argument: boolean;
  output: boolean;
  required: boolean;
  /** The provider sets it when users do not. */
  computed: boolean;
  sensitive: boolean;
  description: string;
  /** Those of an object, or of the objects in a collection. */
  nested?: Attribute[];
}

export interface ServedType {
  /** In Terraform: `shop_database`. */
  name: string;
  type: Type;
  /** Those that stand for fields. */
  fields: Attribute[];
  /** Also those that Holdfast adds. */
  attributes: Attribute[];
  stateType: ObjectType;
}

export const NAME = 'holdfast_name';
export const ID = 'holdfast_id';
export const RECORDS = 'holdfast_records';

/** Besides the names that our own HCL reserves, Terraform has two more in every block, and we add three. */
function attributeName(key: string, { role }: Type): string {
  const isTaken = key === 'locals' || key === '_' || (role !== 'settings' && [NAME, ID, RECORDS].includes(key));
  return isTaken ? `${key}_` : argumentName(key, role === 'settings');
}

function added(name: string, description: string, more: Partial<Attribute> = {}): Attribute {
  const flags = { argument: false, output: false, required: false, computed: true, sensitive: false };
  return { name, key: '', type: STRING, shape: new Shape([]), description, ...flags, ...more };
}

const NAME_ATTRIBUTE = added(NAME, 'The name that the provider knows it by. Generated when it is not set.', {
  argument: true,
});

const ADDED: Record<Type['role'], Attribute[]> = {
  settings: [],
  data: [NAME_ATTRIBUTE],
  resource: [
    NAME_ATTRIBUTE,
    added(ID, 'Tells this object from its replacement.'),
    // Nested, so that a resource that has no record here is not sensitive for that alone.
    added(RECORDS, 'Its subresources, and whatever else its attributes do not show, by address.', {
      type: mapType(objectType({ record: STRING })),
      nested: [added('record', 'For the provider alone.', { sensitive: true })],
    }),
  ],
};

/** Terraform takes no capital or underscore in a provider's name, and reads a type's up to the first underscore. */
export function terraformName(provider: string): string {
  return provider.toLowerCase().replace(/[-_]+/g, '-').replace(/-$/, '');
}

const served = new WeakMap<Type, ServedType>();

/** Throws `inexpressible-type`. */
export function serveType(type: Type): ServedType {
  const found = served.get(type) ?? describe(type);
  served.set(type, found);
  return found;
}

function describe(type: Type): ServedType {
  const byKey = new Map(fieldsOf(type.config, 'input').map((field) => [field.key, field]));
  for (const output of fieldsOf(type.outputs, 'output')) {
    const argument = byKey.get(output.key);
    byKey.set(output.key, argument ? merge(argument, output) : output);
  }
  const fields = Array.from(byKey.values(), (field) => {
    const name = attributeName(field.key, type);
    if (!/^[\p{ID_Start}_][\p{ID_Continue}-]*$/u.test(name) || (name !== field.key && byKey.has(name))) {
      throw new HoldfastError(
        'inexpressible-type',
        `Terraform cannot have an attribute for ${JSON.stringify(field.key)}.`,
        {
          hint: 'Give the field another name, of letters, digits and "_".',
        },
      );
    }
    return { ...field, name };
  });
  const attributes = [...fields, ...ADDED[type.role]];
  const member = type.name.slice(type.provider.name.length + 1).replace(DATA_PREFIX, '');
  return {
    name: `${terraformName(type.provider.name)}_${member}`,
    type,
    fields,
    attributes,
    stateType: objectType(attributes.map((attribute) => [attribute.name, attribute.type] as const)),
  };
}

function merge(argument: Attribute, output: Attribute): Attribute {
  return {
    ...argument,
    output: true,
    computed: !argument.required,
    sensitive: argument.sensitive || holdsSecret(output.shape),
    description: argument.description || output.description,
  };
}

function fieldsOf(whole: Shape, side: Side): Attribute[] {
  const shape = new Shape(side === 'input' ? whole.options : whole.results, whole.marks);
  const what = side === 'input' ? 'config' : 'outputs';
  if (!shape.fixedKeys) {
    throw new HoldfastError('inexpressible-type', `The schema of its ${what} names no fields, which Terraform needs.`, {
      hint: 'Make it a z.object(), with any free-form map as one field.',
    });
  }
  // In a union, which defaults hold depends on which option the arguments fit.
  const isUnion = !whole.intersection && shape.options.length > 1;
  return shape.fields.map((key) => {
    const field = attributeOf(key, shape.at(key), typeOfShape(shape.at(key), side, [what, key]), side, !isUnion);
    const inEveryOption = !isUnion || field.shape.schemas.length >= shape.options.length;
    return { ...field, required: field.required && inEveryOption };
  });
}

/** Defaults are not `shown` inside a set: filling them in could make two of its members one. */
function attributeOf(key: string, shape: Shape, type: CtyType, side: Side, shown: boolean): Attribute {
  const [object, inner] = 'element' in type ? [type.element, shape.at(type.kind === 'map' ? '*' : 0)] : [type, shape];
  const parts = object.kind === 'object' ? [...object.attributes] : [];
  const nested = parts.map(([name, part]) =>
    attributeOf(name, inner.at(name), part, side, shown && type.kind !== 'set'),
  );
  const argument = side === 'input';
  return {
    name: key,
    key,
    type: withoutOptional(type),
    shape,
    argument,
    output: !argument,
    required: argument && !shape.nullable && !mayBeLeftOut(shape, side),
    computed: !argument || (shown && (shape.marks.fromEnv !== undefined || defaultOf(shape) !== undefined)),
    sensitive: nested.length > 0 ? shape.marks.sensitive === true : holdsSecret(shape),
    description: descriptionOf(shape) ?? '',
    ...(nested.length > 0 && { nested }),
  };
}

/** The default, if it is something that users could have written. One behind a transform is the transform's result. */
export function defaultOf({ schemas }: Shape): unknown {
  const layers = schemas.length === 1 ? schemas.flatMap(layersOf).map(definitionOf) : [];
  const index = layers.findIndex(({ type }) => type === 'default' || type === 'prefault');
  const layer = layers[index];
  if (layer?.type === 'prefault') return layer.defaultValue;
  const transformed = layers.slice(index).some(({ type }) => type === 'pipe');
  return layer?.type === 'default' && !transformed ? layer.defaultValue : undefined;
}

/** Terraform masks whole attributes, so one secret part makes the attribute around it secret. */
function holdsSecret(shape: Shape, around: Schema[] = []): boolean {
  if (shape.marks.sensitive) return true;
  if (shape.options.length === 0 || around.length > 40 || shape.options.some((one) => around.includes(one)))
    return false;
  const positions = shape.options
    .map(definitionOf)
    .flatMap((one) => (one.type === 'tuple' ? [...one.items.keys()] : []));
  return [...shape.fields, ...positions, '*'].some((step) =>
    holdsSecret(shape.at(step), [...around, ...shape.options]),
  );
}
