import { HoldfastError } from '../errors.js';
import { formatPath, type Path } from '../path.js';
import { formatNumber, parseNumber } from './number.js';
import {
  DYNAMIC,
  describeType,
  innerTypes,
  isCollectionType,
  objectType,
  sameType,
  tupleType,
  withoutOptional,
} from './type.js';
import type { CollectionType, CtyType, ObjectType } from './type.js';
import { convertible, elementFor, unify } from './unify.js';
import {
  boolValue,
  childrenOf,
  containsUnknown,
  listValue,
  mapValue,
  markIf,
  nullValue,
  numberValue,
} from './value.js';
import {
  objectValue,
  setValue,
  stringValue,
  tupleValue,
  unknownValue,
  type CtyMapping,
  type CtyValue,
} from './value.js';

/** A value does not fit a type. It names types and keys, and never quotes a value. */
export class CtyError extends HoldfastError {
  /** Where in the value. */
  readonly path: Path;
  /** What is wrong there, such as `a number is required`. */
  readonly problem: string;

  constructor(problem: string, path: Path = [], hint?: string) {
    super('wrong-type', path.length === 0 ? problem : `${formatPath(path)}: ${problem}`, { hint });
    this.path = path;
    this.problem = problem;
  }
}

/** Converts by Terraform's rules, keeping marks. Throws a `CtyError` whose path starts with `path`. */
export function convert(value: CtyValue, type: CtyType, path: Path = []): CtyValue {
  if (type.kind === 'dynamic' || sameType(value.type, type)) return value;
  // The keys of a sensitive map are as secret as its values.
  if (value.sensitive !== true) return convertPlain(value, type, path);
  try {
    return markIf(true, convertPlain(value, type, path));
  } catch (error) {
    throw error instanceof CtyError ? new CtyError(error.problem, path) : error;
  }
}

function convertPlain(value: CtyValue, type: CtyType, path: Path): CtyValue {
  if (value.kind === 'null' || value.kind === 'unknown') {
    if (!convertible(value.type, type)) throw mismatch(value, type, path);
    const result = fillDynamic(withoutOptional(type), value.type);
    if (value.kind === 'null') return nullValue(result);
    const refinements = value.refinements.notNull === true ? { notNull: true } : {};
    if (value.origin === undefined) return unknownValue(result, refinements);
    return { kind: 'unknown', type: result, refinements, origin: { kind: 'converted', from: value.origin, to: type } };
  }
  if (type.kind === 'string' && value.kind === 'number') return stringValue(formatNumber(value.value));
  if (type.kind === 'string' && value.kind === 'bool') return stringValue(String(value.value));
  if (type.kind === 'number' && value.kind === 'string') {
    const number = parseNumber(value.value);
    if (number === undefined) throw new CtyError('a number is required, and this string is not one', path);
    return numberValue(number);
  }
  if (type.kind === 'bool' && value.kind === 'string') {
    if (/^(?:true|false|1|0)$/.test(value.value)) return boolValue(value.value === 'true' || value.value === '1');
    throw new CtyError('a bool is required, and only the strings "true" and "false" convert to one', path);
  }
  if (type.kind === 'object' && 'entries' in value) return toObject(value, type, path);
  if (type.kind === 'tuple' && value.kind === 'tuple') {
    if (value.items.length !== type.elements.length) {
      throw new CtyError(`a tuple of ${type.elements.length} elements is required`, path);
    }
    return tupleValue(
      value.items.map((item, index) => convert(item, type.elements[index] ?? DYNAMIC, [...path, index])),
    );
  }
  if (isCollectionType(type) && (type.kind === 'map' ? 'entries' : 'items') in value)
    return toCollection(value, type, path);
  throw mismatch(value, type, path);
}

function mismatch(value: CtyValue, type: CtyType, path: Path): CtyError {
  const article = (text: string): string => (text.startsWith('o') ? `an ${text}` : `a ${text}`);
  return new CtyError(`${article(describeType(type))} is required, not ${article(describeType(value.type))}`, path);
}

/** Attributes that the type does not have are dropped. */
function toObject(value: CtyMapping, type: ObjectType, path: Path): CtyValue {
  return objectValue(
    Array.from(type.attributes, ([name, wanted]) => {
      const given = value.entries.get(name);
      if (given !== undefined) return [name, convert(given, wanted, [...path, name])] as const;
      if (!type.optional.has(name)) throw new CtyError(`attribute "${name}" is required`, path);
      return [name, nullValue(withoutOptional(wanted))] as const;
    }),
  );
}

function toCollection(value: CtyValue, type: CollectionType, path: Path): CtyValue {
  const mixed = (): CtyError => new CtyError(`all elements of a ${type.kind} must have the same type`, path);
  const wanted = elementFor(value.type, type.kind, type.element);
  if (wanted === undefined) throw mixed();
  let parts = childrenOf(value).map(([step, part]) => [step, convert(part, wanted, [...path, step])] as const);
  if (parts.length === 0 && !convertible(value.type, type)) throw mismatch(value, type, path);

  // Where the wanted type holds `dynamic`, the parts may still differ.
  const element = parts.length === 0 ? withoutOptional(wanted) : unify(parts.map(([, part]) => part.type));
  if (element === undefined) throw mixed();
  parts = parts.map(([step, part]) => [step, convert(part, element, [...path, step])] as const);
  const [first, ...rest] = parts.map(([, part]) => part.type).filter((inner) => inner.kind !== 'dynamic');
  if (first !== undefined && !rest.every((inner) => sameType(inner, first))) throw mixed();

  if (type.kind === 'map') return mapValue(element, parts as (readonly [string, CtyValue])[]);
  const items = parts.map(([, part]) => part);
  if (type.kind === 'set') return setValue(element, items);
  // Unknown members of a set may turn out to be equal, so neither its length nor its order is known.
  const unsettled = value.kind === 'set' && items.length > 1 && containsUnknown(value);
  return unsettled ? unknownValue({ kind: 'list', element }, { notNull: true }) : listValue(element, items);
}

/** `wanted`, with each `dynamic` in it replaced by what `given` has there. */
function fillDynamic(wanted: CtyType, given: CtyType): CtyType {
  if (wanted.kind === 'dynamic') return given;
  if (given.kind === 'dynamic') return wanted;
  const inner = innerTypes(given);
  if (isCollectionType(wanted))
    return { kind: wanted.kind, element: fillDynamic(wanted.element, unify(inner) ?? DYNAMIC) };
  if (wanted.kind === 'tuple')
    return tupleType(wanted.elements.map((part, index) => fillDynamic(part, inner[index] ?? DYNAMIC)));
  if (wanted.kind !== 'object') return wanted;
  const partOf = (name: string): CtyType =>
    (given.kind === 'object' ? given.attributes.get(name) : inner[0]) ?? DYNAMIC;
  return objectType(Array.from(wanted.attributes, ([name, part]) => [name, fillDynamic(part, partOf(name))] as const));
}
