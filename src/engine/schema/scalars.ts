import { readBoolean, readNumber } from '../../model/scalar.js';
import { Plain, type Problem } from './resolved.js';
import { definitionOf, takesAnything, type Shape } from './shape.js';

type Scalar = string | number | boolean;
type Reading = { value: unknown } | Omit<Problem, 'path'>;

/** Reads a scalar as its field's schema asks. What fits no reading is passed on, for zod to report. */
export function readScalar(given: Scalar | Plain, shape: Shape): Reading {
  const takes = (value: Scalar | undefined): value is Scalar =>
    value !== undefined &&
    (shape.options.length === 0 ||
      shape.options.some((option) => {
        const { type } = definitionOf(option);
        return (
          takesAnything(option) ||
          (type === 'template_literal' ? 'string' : type) === typeof value ||
          option._zod.values?.has(value)
        );
      }));

  const text = given instanceof Plain ? given.text : String(given);
  if (shape.marks.anyNumber) return { value: readNumber(text) ?? text };
  if (!(given instanceof Plain) && (shape.marks.strict || takes(given))) return { value: given };
  const [number, boolean] = [readNumber(text), readBoolean(text)];

  if (given instanceof Plain) {
    if (/^(?:true|false)$/i.test(text) && (shape.marks.strict || takes(boolean))) return { value: boolean };
    if (shape.marks.strict) return number === undefined ? INEXACT : { value: number };
    if (takes(text) && takes(Number(text))) return AMBIGUOUS;
  }
  const value = [text, number, boolean].find(takes);
  if (value !== undefined) return { value };
  if (takes(0) && number === undefined && (given instanceof Plain || /^\s*[-+.]?\d/.test(text))) return INEXACT;
  return { value: given instanceof Plain ? (number ?? text) : given };
}

const AMBIGUOUS: Reading = {
  code: 'ambiguous-value',
  message: 'can be read as text or as a number, and the two differ.',
  hint: 'Put it in quotes to keep the text, or write the number in its shortest form.',
};

const INEXACT: Reading = {
  code: 'ambiguous-value',
  message: 'is not a number that can be read in one way and kept exactly.',
  hint: 'Write a plain decimal number of at most 15 digits, with no leading zero, separator or unit. Text needs quotes.',
};
