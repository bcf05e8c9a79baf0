import { CtyError } from '../../model/cty/convert.js';
import { objectType, tupleType, type CtyType } from '../../model/cty/type.js';
import { isList, isMap, mapValues, type Json } from '../../model/value.js';

/** A type as Terraform writes it in JSON: `"string"`, `["list", "number"]`. */
export function typeToJson(type: CtyType): Json {
  if ('element' in type) return [type.kind, typeToJson(type.element)];
  if (type.kind === 'tuple') return ['tuple', type.elements.map(typeToJson)];
  if (type.kind !== 'object') return type.kind;
  const attributes = mapValues(Object.fromEntries(type.attributes), typeToJson);
  return type.optional.size === 0 ? ['object', attributes] : ['object', attributes, [...type.optional].sort()];
}

/** Throws a `CtyError` for JSON that is no type. */
export function typeFromJson(json: unknown): CtyType {
  if (json === 'string' || json === 'number' || json === 'bool' || json === 'dynamic') return { kind: json };
  const [kind, inner, optional = []] = isList(json) ? json : [];
  if (kind === 'list' || kind === 'set' || kind === 'map') return { kind, element: typeFromJson(inner) };
  if (kind === 'tuple' && isList(inner)) return tupleType(inner.map(typeFromJson));
  if (kind === 'object' && isMap(inner) && isList(optional)) {
    return objectType(Object.entries(mapValues(inner, typeFromJson)), optional.map(String));
  }
  throw new CtyError('this is not a type');
}

/** A type as the plugin protocol carries it. */
export function encodeType(type: CtyType): Uint8Array {
  return Buffer.from(JSON.stringify(typeToJson(type)));
}

export function decodeType(bytes: Uint8Array): CtyType {
  try {
    return typeFromJson(JSON.parse(Buffer.from(bytes).toString()));
  } catch {
    throw new CtyError('this is not a type');
  }
}
