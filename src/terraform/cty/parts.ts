import { DYNAMIC, type CtyType } from '../../model/cty/type.js';
import { nullValue, type CtyValue } from '../../model/cty/value.js';

/** The part at a key or an index. What is not there is null. */
export function partAt(value: CtyValue, step: string | number): CtyValue {
  if ('entries' in value) return value.entries.get(String(step)) ?? nullValue();
  return ('items' in value ? value.items[Number(step)] : undefined) ?? nullValue();
}

/** The type that a constraint gives to one part of a value. */
export function typeAt(type: CtyType, step: string | number): CtyType {
  if ('element' in type) return type.element;
  if (type.kind === 'tuple') return type.elements[Number(step)] ?? DYNAMIC;
  return (type.kind === 'object' ? type.attributes.get(String(step)) : undefined) ?? DYNAMIC;
}
