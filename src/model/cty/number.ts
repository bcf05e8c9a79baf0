import { Decimal } from 'decimal.js';

/** An exact number, or an infinity. Never NaN. */
export type CtyNumber = Decimal;

/** Numbers past this power of ten are refused: written out, as Terraform writes them, they would have no end. */
const MAX_EXPONENT = 10_000;

// Terraform computes with 512 bits, which is 155 digits. A number that is only carried keeps all of its digits.
const Exact = Decimal.clone({ precision: 160, rounding: Decimal.ROUND_HALF_EVEN });

/** Throws for text that is no number; `parseNumber` is for what users wrote. */
export function toNumber(value: CtyNumber | number | bigint | string): CtyNumber {
  const number = new Exact(value);
  if (number.isNaN()) throw new RangeError('NaN is not a number that Terraform knows.');
  return number;
}

export function inRange(number: CtyNumber): boolean {
  return !number.isFinite() || Math.abs(number.e) <= MAX_EXPONENT;
}

/** Reads decimal text such as `-1.5e3`, or `Inf`. Returns nothing for any other text. */
export function parseNumber(text: string): CtyNumber | undefined {
  if (/^[-+]?[Ii]nf$/.test(text)) return new Exact(text.startsWith('-') ? -Infinity : Infinity);
  if (!/^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,9})?$/.test(text)) return undefined;
  const number = new Exact(text);
  return inRange(number) ? number : undefined;
}

/** All digits and no exponent, as in Terraform's conversion to a string. */
export function formatNumber(number: CtyNumber): string {
  if (!number.isFinite()) return number.isNegative() ? '-Inf' : '+Inf';
  return number.isZero() && number.isNegative() ? '-0' : number.toFixed();
}

/** As Go's `%g` writes it: an exponent of two digits or more, for numbers that are tiny or reach `10^limit`. */
export function formatGeneral(number: CtyNumber, limit: number): string {
  if (!number.isFinite() || (number.e >= -4 && number.e < limit)) return formatNumber(number);
  return number.toExponential().replace(/e([-+])(\d)$/, 'e$10$2');
}
