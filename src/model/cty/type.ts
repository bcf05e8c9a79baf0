/** A type of Terraform's type system. As a constraint, `dynamic` accepts any type. */
export type CtyType =
  { readonly kind: 'string' | 'number' | 'bool' | 'dynamic' } | CollectionType | TupleType | ObjectType;

export interface CollectionType {
  readonly kind: 'list' | 'set' | 'map';
  readonly element: CtyType;
}

export interface TupleType {
  readonly kind: 'tuple';
  readonly elements: readonly CtyType[];
}

export interface ObjectType {
  readonly kind: 'object';
  /** Sorted by name. */
  readonly attributes: ReadonlyMap<string, CtyType>;
  /** The attributes that a conversion may fill with null. Only constraints have any, never the type of a value. */
  readonly optional: ReadonlySet<string>;
}

export type Entries<T> = Iterable<readonly [string, T]> | Record<string, T>;

export const STRING: CtyType = { kind: 'string' };
export const NUMBER: CtyType = { kind: 'number' };
export const BOOL: CtyType = { kind: 'bool' };
export const DYNAMIC: CtyType = { kind: 'dynamic' };

export const listType = (element: CtyType): CollectionType => ({ kind: 'list', element });
export const setType = (element: CtyType): CollectionType => ({ kind: 'set', element });
export const mapType = (element: CtyType): CollectionType => ({ kind: 'map', element });
export const tupleType = (elements: readonly CtyType[]): TupleType => ({ kind: 'tuple', elements });

export function objectType(attributes: Entries<CtyType>, optional: Iterable<string> = []): ObjectType {
  return { kind: 'object', attributes: sortedMap(attributes), optional: new Set(optional) };
}

/** Orders text by code point, as Go does. JavaScript's own order puts emoji before some other characters. */
export function compareText(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let index = 0; index < shared; index++) {
    if (a[index] !== b[index]) return (a.codePointAt(index) ?? 0) - (b.codePointAt(index) ?? 0);
  }
  return a.length - b.length;
}

/** Keys are normalised like all text in cty. Of two equal keys, the later wins. */
export function sortedMap<T>(entries: Entries<T>): Map<string, T> {
  const pairs = Symbol.iterator in entries ? [...entries] : Object.entries(entries);
  return new Map(pairs.map(([key, item]) => [key.normalize(), item] as const).sort(([a], [b]) => compareText(a, b)));
}

export function isCollectionType(type: CtyType): type is CollectionType {
  return 'element' in type;
}

export function isPrimitiveType(type: CtyType): boolean {
  return type.kind === 'string' || type.kind === 'number' || type.kind === 'bool';
}

/** The types directly inside a type. */
export function innerTypes(type: CtyType): readonly CtyType[] {
  if (isCollectionType(type)) return [type.element];
  if (type.kind === 'tuple') return type.elements;
  return type.kind === 'object' ? [...type.attributes.values()] : [];
}

export function sameType(a: CtyType, b: CtyType): boolean {
  if (a === b) return true;
  if (a.kind !== b.kind) return false;
  if (a.kind === 'object' && b.kind === 'object') {
    for (const name of a.attributes.keys()) {
      if (!b.attributes.has(name) || a.optional.has(name) !== b.optional.has(name)) return false;
    }
  }
  const [ours, theirs] = [innerTypes(a), innerTypes(b)];
  return ours.length === theirs.length && ours.every((type, index) => sameType(type, theirs[index] ?? DYNAMIC));
}

export function hasDynamic(type: CtyType): boolean {
  return type.kind === 'dynamic' || innerTypes(type).some(hasDynamic);
}

/** The type that values of a constraint have. */
export function withoutOptional(type: CtyType): CtyType {
  if (isCollectionType(type)) return { kind: type.kind, element: withoutOptional(type.element) };
  if (type.kind === 'tuple') return tupleType(type.elements.map(withoutOptional));
  if (type.kind !== 'object') return type;
  return objectType([...type.attributes].map(([name, inner]) => [name, withoutOptional(inner)] as const));
}

/** For messages: `list of string`, `object`. */
export function describeType(type: CtyType): string {
  if (type.kind === 'dynamic') return 'any type';
  return isCollectionType(type) ? `${type.kind} of ${describeType(type.element)}` : type.kind;
}
