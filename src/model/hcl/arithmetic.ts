import { CtyError } from '../cty/convert.js';
import { inRange, toNumber, type CtyNumber } from '../cty/number.js';

// Terraform computes in binary floating point of 512 bits, and writes the shortest decimal that reads back the same.
// Doing likewise gives every digit of 1 / 3 as it does, so that such a value is no change after a state is imported.
const BITS = 512;
/** Enough to tell any two such numbers apart. */
const MOST_DIGITS = 157;

/** A numerator over a positive denominator. */
type Ratio = readonly [bigint, bigint];

const bitLength = (value: bigint): number => (value < 0n ? -value : value).toString(2).length;

function ratioOf(number: CtyNumber): Ratio {
  const [whole = '', fraction = ''] = number.toFixed().split('.');
  return [BigInt(whole + fraction), 10n ** BigInt(fraction.length)];
}

/** The nearest number of `BITS` bits; of two, the even one. */
function rounded([top, bottom]: Ratio): Ratio {
  if (top === 0n) return [0n, 1n];
  const sign = top < 0n ? -1n : 1n;
  for (let shift = BITS - bitLength(top) + bitLength(bottom); ; shift--) {
    const [up, down] = [BigInt(Math.max(shift, 0)), BigInt(Math.max(-shift, 0))];
    const [dividend, divisor] = [(sign * top) << up, bottom << down];
    const quotient = dividend / divisor;
    if (bitLength(quotient) > BITS) continue;
    const twice = 2n * (dividend % divisor);
    const nearest = quotient + (twice > divisor || (twice === divisor && quotient % 2n === 1n) ? 1n : 0n);
    return [(sign * nearest) << down, 1n << up];
  }
}

function shortest(ratio: Ratio): CtyNumber {
  const full = toNumber(ratio[0].toString()).dividedBy(ratio[1].toString());
  if (!inRange(full)) throw new CtyError('the result is out of range');
  let [low, high] = [1, MOST_DIGITS];
  while (low < high) {
    const digits = (low + high) >> 1;
    const [top, bottom] = rounded(ratioOf(full.toSignificantDigits(digits)));
    if (top * ratio[1] === ratio[0] * bottom) high = digits;
    else low = digits + 1;
  }
  return full.toSignificantDigits(low);
}

const sum = ([a, b]: Ratio, [c, d]: Ratio): Ratio => rounded([a * d + c * b, b * d]);
const product = ([a, b]: Ratio, [c, d]: Ratio): Ratio => rounded([a * c, b * d]);
const quotient = (left: Ratio, [c, d]: Ratio): Ratio => product(left, c < 0n ? [-d, -c] : [d, c]);

function remainder(left: Ratio, right: Ratio): Ratio {
  const [top, bottom] = quotient(left, right);
  return sum(left, product(right, [-(top / bottom), 1n]));
}

const OPERATIONS = {
  '+': { decimal: 'plus', binary: sum },
  '-': { decimal: 'minus', binary: (left: Ratio, [c, d]: Ratio) => sum(left, [-c, d]) },
  '*': { decimal: 'times', binary: product },
  '/': { decimal: 'dividedBy', binary: quotient },
  '%': { decimal: 'modulo', binary: remainder },
} as const;

export function calculate(operator: keyof typeof OPERATIONS, left: CtyNumber, right: CtyNumber): CtyNumber {
  if (operator === '%' && right.isZero() && left.isFinite()) return left;
  const { decimal, binary } = OPERATIONS[operator];
  const plain = left[decimal](right);
  if (plain.isNaN()) throw new CtyError('the result is not a number');
  const all = [left, right, plain];
  if (operator === '%' && plain.isZero() && left.isInteger() && right.isInteger())
    return left.isZero() ? left : plain.abs();
  if (all.some((one) => !one.isFinite()) || left.isZero() || all.every((one) => one.isInteger() && one.e < 150))
    return plain;
  return shortest(binary(rounded(ratioOf(left)), rounded(ratioOf(right))));
}

/** The number as Terraform holds it, which decides how one that ends in 5 is rounded for printing. */
export function asHeld(number: CtyNumber): CtyNumber {
  if (!number.isFinite() || number.isInteger()) return number;
  const [top, bottom] = rounded(ratioOf(number));
  return toNumber(top.toString()).dividedBy(bottom.toString());
}
