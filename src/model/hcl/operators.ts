import { convert, CtyError } from '../cty/convert.js';
import { equals } from '../cty/order.js';
import { BOOL, DYNAMIC, NUMBER, STRING, describeType, isPrimitiveType, type CtyType } from '../cty/type.js';
import {
  boolValue,
  containsSensitive,
  markIf,
  numberValue,
  stringValue,
  unknownValue,
  type CtyValue,
} from '../cty/value.js';
import { didYouMean } from '../diagnostic.js';
import { calculate } from './arithmetic.js';
import type { BinaryOperator } from './syntax.js';

// What operators do to values. Each throws a `CtyError`, to which the evaluator adds the place.

/** `try` fails often, so a near name is not looked for among too many. */
const MOST_SUGGESTED = 200;
const NOT_NULL = { notNull: true };

/** Converts, and refuses null. */
export function required(value: CtyValue, type: CtyType): CtyValue {
  if (value.kind === 'null') throw new CtyError('the value cannot be null');
  return convert(value, type);
}

export function resultType(operator: BinaryOperator | '!'): CtyType {
  return '+-*/%'.includes(operator) ? NUMBER : BOOL;
}

export function unary(operator: '-' | '!', given: CtyValue): CtyValue {
  const value = required(given, resultType(operator));
  if (value.kind === 'number') return markIf(value.sensitive, numberValue(value.value.negated()));
  return markIf(value.sensitive, value.kind === 'bool' ? boolValue(!value.value) : unknownValue(value.type, NOT_NULL));
}

export function binary(operator: Exclude<BinaryOperator, '&&' | '||'>, left: CtyValue, right: CtyValue): CtyValue {
  const result = plainBinary(operator, left, right) ?? unknownValue(resultType(operator), NOT_NULL);
  return markIf(containsSensitive(left) || containsSensitive(right), result);
}

function plainBinary(
  operator: Exclude<BinaryOperator, '&&' | '||'>,
  left: CtyValue,
  right: CtyValue,
): CtyValue | undefined {
  if (operator === '==' || operator === '!=') {
    const same = equals(left, right);
    return same === undefined ? undefined : boolValue(same === (operator === '=='));
  }
  const [a, b] = [required(left, NUMBER), required(right, NUMBER)];
  if (a.kind !== 'number' || b.kind !== 'number') return undefined;
  const order = a.value.comparedTo(b.value);
  if (operator === '<' || operator === '>=') return boolValue(order < 0 === (operator === '<'));
  if (operator === '>' || operator === '<=') return boolValue(order > 0 === (operator === '>'));
  return numberValue(calculate(operator, a.value, b.value));
}

/** `value.name`. The name was written in the source, so a message may show it. */
export function attribute(value: CtyValue, name: string): CtyValue {
  const { type } = value;
  if (value.kind === 'null') throw new CtyError(`this value is null, so it has no attribute "${name}"`);
  if (type.kind !== 'object' && type.kind !== 'map' && type.kind !== 'dynamic') {
    const advice = isPrimitiveType(type) ? '' : '. Choose an element with [0], or take all with [*]';
    throw new CtyError(`a ${describeType(type)} has no attribute "${name}"${advice}`);
  }
  const found = entryOf(value, name.normalize());
  if (found !== undefined) return markIf(value.sensitive, found);
  const names =
    type.kind === 'object' && !value.sensitive && type.attributes.size <= MOST_SUGGESTED
      ? [...type.attributes.keys()]
      : [];
  throw new CtyError(`this ${type.kind} has no attribute "${name}"`, [], didYouMean(name, names));
}

function entryOf(value: CtyValue, key: string): CtyValue | undefined {
  if ('entries' in value) return value.entries.get(key);
  const { type } = value;
  const inner = type.kind === 'object' ? type.attributes.get(key) : 'element' in type ? type.element : DYNAMIC;
  return inner && unknownValue(inner);
}

export function index(value: CtyValue, key: CtyValue): CtyValue {
  const { type } = value;
  if (value.kind === 'null') throw new CtyError('this value is null, so it has no elements');
  if (key.kind === 'null') throw new CtyError('an index cannot be null');
  if (type.kind === 'set') throw new CtyError('the elements of a set have no index');
  if (isPrimitiveType(type)) throw new CtyError(`a ${type.kind} has no elements`);
  const found = type.kind === 'dynamic' ? unknownValue() : elementOf(value, key);
  if (found === undefined) throw new CtyError(`this ${type.kind} has no element with that index`);
  return markIf(value.sensitive ?? key.sensitive, found);
}

function elementOf(value: CtyValue, given: CtyValue): CtyValue | undefined {
  const { type } = value;
  const key = convert(given, type.kind === 'list' || type.kind === 'tuple' ? NUMBER : STRING);
  if (key.kind === 'string') return entryOf(value, key.value);
  const any = unknownValue('element' in type ? type.element : DYNAMIC);
  if (key.kind !== 'number') return any;
  if (!key.value.isInteger() || key.value.lessThan(0)) return undefined;
  const position = key.value.abs().toNumber();
  if ('items' in value) return value.items[position];
  const inner = type.kind === 'tuple' ? type.elements[position] : any.type;
  return inner && unknownValue(inner);
}

/** The keys and elements that `for` goes through. In a set, each element is its own key. */
export function turnsOf(value: CtyValue): [CtyValue, CtyValue][] {
  if ('entries' in value) return Array.from(value.entries, ([key, item]) => [stringValue(key), item]);
  if ('items' in value) return value.items.map((item, at) => [value.kind === 'set' ? item : numberValue(at), item]);
  throw new CtyError(`a collection is required, not ${value.kind === 'null' ? 'null' : `a ${value.kind}`}`);
}
