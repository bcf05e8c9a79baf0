import { CtyError } from '../../cty/convert.js';
import type { CtyNumber } from '../../cty/number.js';
import { BOOL, DYNAMIC, NUMBER, STRING, listType, setType, type CtyType } from '../../cty/type.js';
import {
  boolValue,
  containsSensitive,
  containsUnknown,
  listValue,
  markIf,
  numberValue,
  stringValue,
  unknownValue,
  unmark,
  unmarkDeep,
} from '../../cty/value.js';
import type { CtySequence, CtyValue } from '../../cty/value.js';
import { LIMITS, mebibytes } from '../../limits.js';
import { convertWhenTyped } from '../pending.js';
import { HCL_LIMITS, type Source } from '../syntax.js';

/** A parameter or a result, and its form in TypeScript. */
export interface Kind<Value> {
  type: CtyType;
  nullable?: boolean;
  /** It stands for this many further arguments at most, each of `type`. */
  repeats?: number;
  read(values: CtyValue[]): Value;
}

interface Result<Value> {
  type: CtyType;
  write(value: Value): CtyValue;
}

/** What the evaluator does for a function. */
export interface Caller {
  render(template: Source, variables: CtyValue): CtyValue;
}

export interface HclFunction {
  parameters: Kind<unknown>[];
  returns: CtyType;
  /**
   * By default a function is called only with wholly known arguments, without their marks, and any mark goes on its
   * result. With `parts` that holds for the arguments themselves but not for what is in them. With `all`, for nothing.
   */
  sees?: 'parts' | 'all';
  /** It reads the machine, the clock or chance, so it can run only while the files are loaded. */
  local?: boolean;
  run(args: CtyValue[], caller: Caller): CtyValue;
}

export type Functions = Record<string, HclFunction>;

/** Messages never quote a value. */
export function fail(problem: string): never {
  throw new CtyError(problem);
}

function kind<Value>(
  type: CtyType,
  read: (value: CtyValue) => Value,
  write: (value: Value) => CtyValue,
): Kind<Value> & Result<Value> {
  return { type, write, read: ([value]) => read(value ?? fail('an argument is missing')) };
}

const noNull = (): never => fail('an element is null');
export const textIn = (value: CtyValue): string => (value.kind === 'string' ? value.value : noNull());
export const itemsIn = (value: CtyValue): readonly CtyValue[] =>
  'items' in value ? value.items : fail('a list, a tuple or a set is required');
const numberIn = (value: CtyValue): CtyNumber => (value.kind === 'number' ? value.value : noNull());
const wholeIn = (value: CtyValue): CtyNumber =>
  numberIn(value).isInteger() ? numberIn(value) : fail('a whole number is required');

function integerIn(value: CtyValue): number {
  const whole = wholeIn(value);
  return whole.abs().lessThan('9223372036854775808') ? whole.toNumber() + 0 : fail('a number is too large');
}

const same = (value: CtyValue): CtyValue => value;
export const typed = (type: CtyType): Kind<CtyValue> & Result<CtyValue> => kind(type, same, same);
export const any = typed(DYNAMIC);
export const anyOrNull = { ...any, nullable: true };
export const text = kind(STRING, textIn, stringValue);
export const number = kind(NUMBER, numberIn, numberValue);
export const integer = kind(NUMBER, integerIn, numberValue);
export const bigInteger = kind(NUMBER, (value) => BigInt(wholeIn(value).toFixed()), numberValue);
export const bool = kind(BOOL, (value) => value.kind === 'bool' && value.value, boolValue);
export const texts = kind(
  listType(STRING),
  (value) => itemsIn(value).map(textIn),
  (all) => {
    checkParts(all.length);
    return listValue(STRING, all.map(stringValue));
  },
);
export const anyList = kind(listType(DYNAMIC), (value) => value as CtySequence, same);
export const anySet = kind(setType(DYNAMIC), (value) => value as CtySequence, same);

export function many<Value>(one: Kind<Value>, most = Infinity): Kind<Value[]> {
  return { ...one, repeats: most, read: (values) => values.map((value) => one.read([value])) };
}

export function elementType({ type }: CtyValue): CtyType {
  return 'element' in type ? type.element : DYNAMIC;
}

/** Refuses a text before it is built. */
export function checkLength(length: number): void {
  if (length > LIMITS.valueBytes) fail(`the result is larger than ${mebibytes(LIMITS.valueBytes)}`);
}

/** The same for a collection. */
export function checkParts(parts: number): void {
  if (parts > HCL_LIMITS.parts) fail(`the result has more than ${HCL_LIMITS.parts} parts`);
}

type Read<Kinds> = { [Index in keyof Kinds]: Kinds[Index] extends Kind<infer Value> ? Value : never };

export function define<const Kinds extends Kind<unknown>[], Value>(
  parameters: Kinds,
  result: Result<Value>,
  run: (...args: [...Read<Kinds>, Caller]) => NoInfer<Value>,
  options: Pick<HclFunction, 'sees' | 'local'> = {},
): HclFunction {
  const read = (args: CtyValue[]): Read<Kinds> =>
    parameters.map((one, index) => one.read(args.slice(index))) as Read<Kinds>;
  return {
    ...options,
    parameters,
    returns: result.type,
    run: (args, caller) => result.write(run(...read(args), caller)),
  };
}

/** Checks and converts the arguments, and calls the function if they are known well enough. Throws a `CtyError`. */
export function invoke({ parameters, returns, sees, ...fn }: HclFunction, given: CtyValue[], caller: Caller): CtyValue {
  const least = parameters.filter(({ repeats }) => repeats === undefined).length;
  const most = least + (parameters.at(-1)?.repeats ?? 0);
  if (given.length < least || given.length > most) {
    const wanted = least === most ? least : given.length < least ? `at least ${least}` : `at most ${most}`;
    fail(`it takes ${wanted} ${String(wanted).endsWith('1') ? 'argument' : 'arguments'}, not ${given.length}`);
  }
  const args = given.map((value, index) => {
    const { type, nullable } = parameters[Math.min(index, parameters.length - 1)] ?? anyOrNull;
    if (value.kind === 'null' && nullable !== true) fail(`argument ${index + 1} cannot be null`);
    try {
      return convertWhenTyped(value, type);
    } catch (error) {
      if (error instanceof CtyError) fail(`argument ${index + 1}: ${error.problem}`);
      throw error;
    }
  });
  if (sees === 'all') return fn.run(args, caller);

  const sensitive = args.some(sees === 'parts' ? (arg) => arg.sensitive : containsSensitive);
  const waits = args.some((arg) =>
    sees === 'parts' && arg.kind !== 'set' ? arg.kind === 'unknown' : containsUnknown(arg),
  );
  const result = waits ? unknownValue(returns) : fn.run(args.map(sees === 'parts' ? unmark : unmarkDeep), caller);
  if (result.kind === 'string') checkLength(result.value.length);
  return markIf(sensitive, result);
}
