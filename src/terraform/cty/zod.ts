import { z } from 'zod';
import { typeOfShape, type Side } from '../../engine/schema/cty-type.js';
import { Shape, type Schema } from '../../engine/schema/shape.js';
import type { CtyType } from '../../model/cty/type.js';
import { unordered } from '../../sdk/marks.js';

/**
 * The type of a schema's values. Where they can have several types, as in a union or a recursive schema, it is
 * `dynamic`, and so is a collection around that. Throws `inexpressible-type` for the likes of `z.date()`.
 */
export function typeFromZod(schema: Schema, side: Side = 'input'): CtyType {
  return typeOfShape(new Shape([schema]), side);
}

/** A schema for the plain data of a type. A set is `unordered`, and an optional attribute may be null or left out. */
export function typeToZod(type: CtyType, adapt: Adapt = (schema) => schema): z.ZodType {
  return adapt(
    outermost(type, (inner) => typeToZod(inner, adapt)),
    type,
  );
}

/** Changes the schema of each part. */
type Adapt = (schema: z.ZodType, type: CtyType) => z.ZodType;

function outermost(type: CtyType, partToZod: (part: CtyType) => z.ZodType): z.ZodType {
  switch (type.kind) {
    case 'string':
      return z.string();
    case 'number':
      return z.number();
    case 'bool':
      return z.boolean();
    case 'dynamic':
      return z.unknown();
    case 'list':
      return z.array(partToZod(type.element));
    case 'set':
      return unordered(z.array(partToZod(type.element)));
    case 'map':
      return z.record(z.string(), partToZod(type.element));
    case 'tuple':
      return z.tuple(type.elements.map(partToZod) as [z.ZodType]);
    case 'object': {
      const field = ([name, inner]: [string, CtyType]): [string, z.ZodType] => [
        name,
        type.optional.has(name) ? partToZod(inner).nullish() : partToZod(inner),
      ];
      return z.strictObject(Object.fromEntries(Array.from(type.attributes, field)));
    }
  }
}
