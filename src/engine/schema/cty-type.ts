import {
  BOOL,
  DYNAMIC,
  NUMBER,
  STRING,
  listType,
  mapType,
  objectType,
  setType,
  type CtyType,
} from '../../model/cty/type.js';
import { definitionOf, type Schema, type Shape } from './shape.js';

const SCALARS: Record<string, CtyType> = { string: STRING, template_literal: STRING, number: NUMBER, boolean: BOOL };
const known = new WeakMap<Shape, CtyType>();

/** The type that HCL sees in a stored value of this shape. Where the schema leaves it open, the value decides. */
export function ctyTypeOf(shape: Shape, around: Schema[] = []): CtyType {
  const type = known.get(shape) ?? derive(shape, around);
  known.set(shape, type);
  return type;
}

function derive(shape: Shape, around: Schema[]): CtyType {
  const [schema, other] = shape.options.filter((option) => !['null', 'undefined'].includes(definitionOf(option).type));
  if (shape.marks.anyNumber === true) return NUMBER;
  if (schema === undefined || other !== undefined || shape.open || around.includes(schema)) return DYNAMIC;
  const inner = (step: string | number): CtyType => ctyTypeOf(shape.at(step), [...around, schema]);
  const { type } = definitionOf(schema);
  if (type === 'array') return (shape.unordered ? setType : listType)(inner(0));
  if (type === 'record') return mapType(inner(''));
  if (type === 'object') return objectType(shape.fields.map((field) => [field, inner(field)] as const));
  const kinds = new Set(Array.from(schema._zod.values ?? [], (value) => typeof value));
  return SCALARS[kinds.size === 1 ? [...kinds].join() : type] ?? DYNAMIC;
}
