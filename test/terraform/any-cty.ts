import fc from 'fast-check';
import * as cty from 'holdfast/terraform';
import type { CtyType, CtyValue, Refinements } from 'holdfast/terraform';

const text = fc.oneof(
  fc.string({ unit: 'grapheme', maxLength: 8 }),
  fc.constantFrom('__proto__', 'constructor', 'type', 'value', '10', '-1e5', 'a\\', '"1"', 'e\u0301', '\0\n'),
);

const number = fc.oneof(
  fc.integer().map(String),
  fc.bigInt({ min: -(2n ** 70n), max: 2n ** 70n }).map(String),
  fc
    .tuple(fc.constantFrom(31n, 32n, 53n, 63n, 64n), fc.bigInt(-1n, 1n), fc.constantFrom(1n, -1n))
    .map(([bits, step, sign]) => String(sign * (2n ** bits + step))),
  fc.tuple(fc.bigInt(-(10n ** 40n), 10n ** 40n), fc.integer({ min: -60, max: 20 })).map(([a, b]) => `${a}e${b}`),
  fc.integer().map((whole) => String(whole / 8)),
);

function anyType(depth: number, leaves: CtyType[]): fc.Arbitrary<CtyType> {
  if (depth === 0) return fc.constantFrom(...leaves);
  const part = anyType(depth - 1, leaves);
  const element = anyType(depth - 1, PRIMITIVES);
  return fc.oneof(
    part,
    element.map(cty.listType),
    element.map(cty.setType),
    element.map(cty.mapType),
    fc.array(part, { maxLength: 3 }).map(cty.tupleType),
    fc.array(fc.tuple(text, part), { maxLength: 3 }).map((entries) => cty.objectType(entries)),
  );
}

const PRIMITIVES = [cty.STRING, cty.NUMBER, cty.BOOL];
export const concreteType = anyType(2, PRIMITIVES);
export const constraint = anyType(3, [...PRIMITIVES, cty.DYNAMIC]);

function refinements(type: CtyType): fc.Arbitrary<Refinements> {
  const bound = (values: string[]) =>
    fc.record({ value: fc.constantFrom(...values).map((one) => cty.numberValue(one).value), inclusive: fc.boolean() });
  const byKind = {
    string: { prefix: fc.constantFrom('https://', 'é-') },
    number: { min: bound(['-0.1', '-4294967297', '0']), max: bound(['2.5', '1e30']) },
  };
  const lengths = { minLength: fc.integer({ min: 1, max: 3 }), maxLength: fc.integer({ min: 4, max: 2 ** 33 }) };
  const more = 'element' in type ? lengths : byKind[type.kind];
  return fc.record({ notNull: fc.constant(true), ...more }, { requiredKeys: [], noNullPrototype: true });
}

/** Values that fit the type, with nulls at any depth, and unknown values too if asked for. */
export function valueOf(type: CtyType, unknowns: boolean): fc.Arbitrary<CtyValue> {
  const inner = (part: CtyType) => valueOf(part, unknowns);
  if (type.kind === 'dynamic') {
    const bare = fc.constantFrom(cty.nullValue(), ...(unknowns ? [cty.unknownValue()] : []));
    return fc.oneof(bare, concreteType.chain(inner), concreteType.chain(inner));
  }
  const known = {
    string: () => text.map(cty.stringValue),
    number: () => number.map(cty.numberValue),
    bool: () => fc.boolean().map(cty.boolValue),
    list: () => fc.array(inner(type.element), { maxLength: 3 }).map((items) => cty.listValue(type.element, items)),
    set: () => fc.array(inner(type.element), { maxLength: 3 }).map((items) => cty.setValue(type.element, items)),
    map: () =>
      fc.array(fc.tuple(text, inner(type.element)), { maxLength: 3 }).map((all) => cty.mapValue(type.element, all)),
    tuple: () => fc.tuple(...type.elements.map(inner)).map(cty.tupleValue),
    object: () =>
      fc
        .tuple(...Array.from(type.attributes, ([name, part]) => fc.tuple(fc.constant(name), inner(part))))
        .map(cty.objectValue),
  }[type.kind]();
  return fc.oneof(
    { arbitrary: known, weight: 6 },
    { arbitrary: fc.constant(cty.nullValue(type)), weight: 1 },
    { arbitrary: refinements(type).map((given) => cty.unknownValue(type, given)), weight: unknowns ? 2 : 0 },
  );
}

export const typedValue = (unknowns: boolean) =>
  constraint.chain((type) => fc.record({ type: fc.constant(type), value: valueOf(type, unknowns) }));
