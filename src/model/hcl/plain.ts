import { convert, CtyError } from '../cty/convert.js';
import { formatNumber } from '../cty/number.js';
import { DYNAMIC, isPrimitiveType, type CtyType } from '../cty/type.js';
import {
  boolValue,
  nullValue,
  numberValue,
  objectValue,
  stringValue,
  tupleValue,
  unknownValue,
  type CtyValue,
} from '../cty/value.js';
import { isList, isMap, UNKNOWN } from '../value.js';

// Between Terraform's values and the engine's, which are JSON with unknown parts.

/** Marks are dropped. A number that a double cannot hold becomes its digits, as text. */
export function toPlain(value: CtyValue): unknown {
  if (value.kind === 'unknown') return UNKNOWN;
  if (value.kind === 'null') return null;
  if ('items' in value) return value.items.map(toPlain);
  if ('entries' in value) return Object.fromEntries(Array.from(value.entries, ([key, item]) => [key, toPlain(item)]));
  if (value.kind !== 'number') return value.value;
  const double = value.value.toNumber();
  return Number.isFinite(double) && value.value.equals(double) ? double + 0 : formatNumber(value.value);
}

/** The value as `type` describes it. A part that does not fit, or is `dynamic`, has the type that JSON implies. */
export function fromPlain(value: unknown, type: CtyType = DYNAMIC): CtyValue {
  if (value === UNKNOWN) return unknownValue(type);
  if (value === null || value === undefined) return nullValue(type);
  const implied = impliedBy(value, type);
  // The elements of a list of anything keep their own types.
  const loose = 'element' in type && type.element.kind === 'dynamic' && type.kind !== 'set';
  if (loose || type.kind === 'object' || (isPrimitiveType(type) && type.kind !== 'number')) return implied;
  try {
    return convert(implied, type);
  } catch (error) {
    if (error instanceof CtyError) return implied;
    throw error;
  }
}

function impliedBy(value: unknown, type: CtyType): CtyValue {
  const element = 'element' in type ? type.element : DYNAMIC;
  if (isList(value))
    return tupleValue(value.map((item, at) => fromPlain(item, type.kind === 'tuple' ? type.elements[at] : element)));
  if (isMap(value)) {
    const attributes = type.kind === 'object' ? type.attributes : new Map<string, CtyType>();
    const absent = Array.from(attributes, ([key, inner]) => [key, nullValue(inner)] as const);
    return objectValue([
      ...absent,
      ...Object.entries(value).map(([key, item]) => [key, fromPlain(item, attributes.get(key) ?? element)] as const),
    ]);
  }
  if (typeof value === 'boolean') return boolValue(value);
  return typeof value === 'number' ? numberValue(value) : stringValue(String(value));
}
