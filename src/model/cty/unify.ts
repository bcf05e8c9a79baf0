import {
  DYNAMIC,
  STRING,
  innerTypes,
  isCollectionType,
  isPrimitiveType,
  objectType,
  sameType,
  tupleType,
} from './type.js';
import type { CtyType } from './type.js';

/** Whether some values of `from` convert to `to`. Others may not: only some strings are numbers. */
export function convertible(from: CtyType, to: CtyType): boolean {
  if (from.kind === 'dynamic' || to.kind === 'dynamic') return true;
  if (isPrimitiveType(to))
    return isPrimitiveType(from) && (from.kind === to.kind || [from.kind, to.kind].includes('string'));
  if (to.kind === 'tuple') {
    if (from.kind !== 'tuple' || from.elements.length !== to.elements.length) return false;
    return from.elements.every((element, index) => convertible(element, to.elements[index] ?? DYNAMIC));
  }
  if (to.kind === 'object') {
    if (from.kind !== 'object' && from.kind !== 'map') return false;
    return [...to.attributes].every(([name, wanted]) => {
      if (from.kind !== 'object') return to.optional.has(name) || convertible(from.element, wanted);
      const given = from.attributes.get(name);
      return given === undefined ? to.optional.has(name) : convertible(given, wanted);
    });
  }
  if (
    !isCollectionType(to) ||
    !(to.kind === 'map' ? ['map', 'object'] : ['list', 'set', 'tuple']).includes(from.kind)
  ) {
    return false;
  }
  const element = elementFor(from, to.kind, to.element);
  return element !== undefined && innerTypes(from).every((inner) => convertible(inner, element));
}

/** The element type that `from` gets as a collection of `wanted`: for `dynamic`, what its parts have in common. */
export function elementFor(from: CtyType, kind: 'list' | 'set' | 'map', wanted: CtyType): CtyType | undefined {
  const parts = innerTypes(from);
  if (wanted.kind !== 'dynamic' || parts.length === 0) return wanted;
  const common = unify(parts);
  const undecided = kind !== 'map' && common?.kind === 'dynamic' && parts.some((part) => part.kind !== 'dynamic');
  return undecided ? undefined : common;
}

/** The one type that values of all these types convert to, as for the two results of a conditional. */
export function unify(types: readonly CtyType[]): CtyType | undefined {
  const [first] = types;
  if (first === undefined || types.every((type) => sameType(type, first))) return first;
  const known = types.filter((type) => type.kind !== 'dynamic');
  const common = known.some(isPrimitiveType) ? unifyPrimitives(known) : unifyStructures(known);
  if (known.length === types.length) return common;
  // A primitive type decides what the dynamic ones become. With structures, the answer has to wait for the values.
  if (common !== undefined && known.some(isPrimitiveType)) return common;
  const kinds = new Set(known.map((type) => type.kind));
  return kinds.has('object') && kinds.has('tuple') ? undefined : kinds.size > 1 && common ? common : DYNAMIC;
}

function unifyPrimitives(types: readonly CtyType[]): CtyType | undefined {
  if (!types.every(isPrimitiveType)) return undefined;
  if (types.some((type) => type.kind === 'string')) return STRING;
  return new Set(types.map((type) => type.kind)).size === 1 ? types[0] : undefined;
}

function unifyStructures(types: readonly CtyType[]): CtyType | undefined {
  const kinds = new Set(types.map((type) => type.kind));
  const fits = (wanted: CtyType | undefined): wanted is CtyType =>
    wanted !== undefined && types.every((type) => convertible(type, wanted));

  if (kinds.size === 1 && (kinds.has('object') || kinds.has('tuple')) && haveOneShape(types)) {
    const common = unifyPartwise(types);
    if (common === undefined || fits(common)) return common;
  }
  if (kinds.has('set') && kinds.size > 1) {
    const lists = types.filter((type) => type.kind === 'list');
    const sets = types.filter((type) => type.kind === 'set');
    const byStrings = (type: CtyType): number => (innerTypes(type)[0]?.kind === 'string' ? 0 : 1);
    return [lists, sets].flatMap((group) => group.toSorted((a, b) => byStrings(a) - byStrings(b))).find(fits);
  }
  const kind = kinds.has('set') ? 'set' : kinds.has('map') || kinds.has('object') ? 'map' : 'list';
  const element = unify(types.flatMap(innerTypes));
  const common = element && ({ kind, element } as const);
  return fits(common) ? common : types.filter(isCollectionType).find(fits);
}

function haveOneShape(types: readonly CtyType[]): boolean {
  const shapeOf = (type: CtyType): string =>
    JSON.stringify(type.kind === 'object' ? [...type.attributes.keys()] : innerTypes(type).length);
  return new Set(types.map(shapeOf)).size === 1;
}

function unifyPartwise(types: readonly CtyType[]): CtyType | undefined {
  const [first = DYNAMIC] = types;
  const rows = types.map(innerTypes);
  const parts = innerTypes(first).map((_, index) => unify(rows.map((row) => row[index] ?? DYNAMIC)));
  if (!parts.every((part) => part !== undefined)) return undefined;
  if (first.kind !== 'object') return tupleType(parts);
  return objectType([...first.attributes.keys()].map((name, index) => [name, parts[index] ?? DYNAMIC] as const));
}
