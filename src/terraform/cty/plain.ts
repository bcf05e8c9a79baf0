// Between cty values and the plain data that zod, and so the engine, works on.
import { convert, CtyError } from '../../model/cty/convert.js';
import { DYNAMIC, objectType, tupleType, type CtyType } from '../../model/cty/type.js';
import * as cty from '../../model/cty/value.js';
import type { CtyValue } from '../../model/cty/value.js';
import type { Path } from '../../model/path.js';
import { isList, isMap, UNKNOWN } from '../../model/value.js';
import { requireShallow } from './read.js';

export { toPlain } from '../../model/hcl/plain.js';

/**
 * The way back from `toPlain`. An attribute that is left out is null, and one that the type lacks is dropped. Where the type is
 * `dynamic`, lists become tuples and maps become objects. Throws a `CtyError`.
 */
export function fromPlain(data: unknown, type: CtyType = DYNAMIC): CtyValue {
  return convert(implied(data, []), allOptional(type));
}

function implied(data: unknown, path: Path): CtyValue {
  requireShallow(path);
  if (data === null || data === undefined) return cty.nullValue();
  if (data === UNKNOWN) return cty.unknownValue();
  if (typeof data === 'string') return cty.stringValue(data);
  if (typeof data === 'boolean') return cty.boolValue(data);
  if (typeof data === 'bigint' || (typeof data === 'number' && !Number.isNaN(data))) return cty.numberValue(data);
  if (isList(data)) return cty.tupleValue(data.map((part, index) => implied(part, [...path, index])));
  if (!isMap(data)) throw new CtyError('this is not a value that Terraform knows', path);
  return cty.objectValue(Object.entries(data).map(([key, part]) => [key, implied(part, [...path, key])] as const));
}

function allOptional(type: CtyType): CtyType {
  if ('element' in type) return { kind: type.kind, element: allOptional(type.element) };
  if (type.kind === 'tuple') return tupleType(type.elements.map(allOptional));
  if (type.kind !== 'object') return type;
  const attributes = Array.from(type.attributes, ([name, inner]) => [name, allOptional(inner)] as const);
  return objectType(attributes, type.attributes.keys());
}
