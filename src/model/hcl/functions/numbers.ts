import { toNumber, type CtyNumber } from '../../cty/number.js';
import { NUMBER, listType } from '../../cty/type.js';
import { listValue, numberValue } from '../../cty/value.js';
import { calculate } from '../arithmetic.js';
import { required } from '../operators.js';
import { any, bigInteger, define, fail, integer, itemsIn, many, number, typed, type Functions } from './define.js';

const LONGEST_RANGE = 1024;
const DIGITS = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';

/** Terraform works these out in doubles. */
const fromDouble = (value: number): CtyNumber =>
  Number.isNaN(value) ? fail('the result is not a number') : toNumber(value);
const whole = (value: CtyNumber): CtyNumber => (value.isZero() ? value.abs() : value);

function extreme(all: CtyNumber[], wanted: 1 | -1): CtyNumber {
  if (all.length === 0) fail('at least one number is required');
  return all.reduce((best, one) => (one.comparedTo(best) === wanted ? one : best));
}

function parseInteger(written: string, base: number): bigint {
  if (base < 2 || base > DIGITS.length) fail('the base must be from 2 to 62');
  const digits = Array.from((base > 36 ? written : written.toLowerCase()).replace(/^[-+]/, ''), (char) =>
    DIGITS.indexOf(char),
  );
  if (digits.length === 0 || digits.length > 5000 || digits.some((digit) => digit < 0 || digit >= base))
    fail('the text is not a whole number in that base');
  return (
    digits.reduce((total, digit) => total * BigInt(base) + BigInt(digit), 0n) * (written.startsWith('-') ? -1n : 1n)
  );
}

function range(args: CtyNumber[]): CtyNumber[] {
  const [start, end = fail('it takes one to three numbers'), given] = args.length === 1 ? [toNumber(0), ...args] : args;
  let next = start ?? end;
  const step = given ?? toNumber(end.lessThan(next) ? -1 : 1);
  const direction = step.lessThan(0) ? -1 : 1;
  if (next.comparedTo(end) === direction) fail('the step leads away from the limit');
  const all: CtyNumber[] = [];
  for (; end.comparedTo(next) === direction; next = calculate('+', next, step))
    if (all.push(next) > LONGEST_RANGE) fail(`a range has at most ${LONGEST_RANGE} numbers`);
  return all;
}

export const NUMBER_FUNCTIONS: Functions = {
  abs: define([number], number, (value) => value.abs()),
  ceil: define([number], number, (value) => whole(value.ceil())),
  floor: define([number], number, (value) => whole(value.floor())),
  log: define([number, number], number, (value, base) =>
    fromDouble(Math.log(value.toNumber()) / Math.log(base.toNumber())),
  ),
  max: define([many(number)], number, (all) => extreme(all, 1)),
  min: define([many(number)], number, (all) => extreme(all, -1)),
  parseint: define([any, integer], bigInteger, (value, base) =>
    value.kind === 'string' ? parseInteger(value.value, base) : fail('a string is required'),
  ),
  pow: define([number, number], number, (base, power) => fromDouble(base.toNumber() ** power.toNumber())),
  range: define([many(number, 3)], typed(listType(NUMBER)), (args) => listValue(NUMBER, range(args).map(numberValue))),
  signum: define([integer], integer, Math.sign),
  sum: define([any], number, (list) => {
    const all = itemsIn(list).map((item) => number.read([required(item, NUMBER)]));
    return all.length === 0 ? fail('the list is empty') : all.reduce((total, one) => calculate('+', total, one));
  }),
};
