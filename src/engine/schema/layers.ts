import { z } from 'zod';
import { definitionOf, innerOf, type Schema, type Shape } from './shape.js';

/** A schema and what it wraps, outermost first. */
export function layersOf(schema: Schema): Schema[] {
  const definition = definitionOf(schema);
  const inner = definition.type === 'pipe' ? definition.in : innerOf(schema);
  return inner === undefined ? [schema] : [schema, ...layersOf(inner)];
}

export function descriptionOf({ schemas }: Shape): string | undefined {
  return schemas.flatMap(layersOf).flatMap((layer) => z.globalRegistry.get(layer)?.description ?? [])[0];
}
