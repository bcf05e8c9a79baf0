import { convert } from '../../cty/convert.js';
import { formatGeneral, formatNumber, type CtyNumber } from '../../cty/number.js';
import { BOOL, NUMBER, STRING } from '../../cty/type.js';
import type { CtyValue } from '../../cty/value.js';
import { asHeld } from '../arithmetic.js';
import {
  anyOrNull,
  bigInteger,
  bool,
  checkLength,
  define,
  fail,
  many,
  number,
  text,
  texts,
  textIn,
  type Functions,
} from './define.js';
import { encodeJson } from './encoding.js';
import { characters } from './strings.js';

interface Verb {
  flags: string;
  width: number;
  precision: number | undefined;
  letter: string;
}

const VERB = /%(?:%|([-+# 0]*)([1-9]\d*)?(?:\.(\d*))?(?:\[([1-9]\d*)\])?([A-Za-z])|)/g;
const BASES: Record<string, [radix: number, prefix: string]> = {
  b: [2, '0b'],
  d: [10, ''],
  o: [8, '0'],
  x: [16, '0x'],
  X: [16, '0X'],
};

function format(template: string, args: CtyValue[]): string {
  let [next, highest] = [0, 0];
  const result = template.replace(
    VERB,
    (whole, flags?: string, width?: string, precision?: string, position?: string, letter?: string) => {
      if (whole === '%%') return '%';
      if (flags === undefined || letter === undefined) return fail('a % in the format starts no verb');
      next = position === undefined ? next + 1 : Number(position);
      highest = Math.max(highest, next);
      const verb = {
        flags,
        letter,
        width: Number(width ?? 0),
        precision: precision === undefined ? undefined : Number(precision),
      };
      checkLength(verb.width + (verb.precision ?? 0));
      return formatOne(args[next - 1] ?? fail('the format has more verbs than there are values'), verb);
    },
  );
  return highest < args.length ? fail('there are more values than the format uses') : result;
}

function formatOne(value: CtyValue, verb: Verb): string {
  const { letter, flags, precision } = verb;
  if (letter === 'v') {
    if (flags.includes('#')) return pad(encodeJson(value), verb);
    return pad(
      value.kind === 'string'
        ? value.value
        : value.kind === 'number'
          ? formatGeneral(value.value, 6)
          : encodeJson(value),
      verb,
    );
  }
  if (value.kind === 'null') return fail(`null cannot be formatted with %${letter}`);
  if (letter === 't') return String(bool.read([convert(value, BOOL)]));
  if (letter === 's' || letter === 'q') {
    const whole = textIn(convert(value, STRING));
    const cut = precision ? characters(whole).slice(0, precision).join('') : whole;
    return pad(letter === 'q' ? encodeJson(text.write(cut)) : cut, verb);
  }
  if (letter in BASES) return formatInteger(bigInteger.read([convert(value, NUMBER)]), verb);
  return 'eEfgG'.includes(letter)
    ? formatFloat(number.read([convert(value, NUMBER)]), verb)
    : fail(`there is no verb %${letter}`);
}

function pad(value: string, { flags, width }: Verb): string {
  const filling =
    width === 0 ? '' : (flags.includes('0') ? '0' : ' ').repeat(Math.max(0, width - characters(value).length));
  return flags.includes('-') ? value + filling : filling + value;
}

function padNumber(negative: boolean, prefix: string, digits: string, { flags, width }: Verb): string {
  const start = (negative ? '-' : flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '') + prefix;
  if (flags.includes('-')) return (start + digits).padEnd(width);
  return flags.includes('0') ? start + digits.padStart(width - start.length, '0') : (start + digits).padStart(width);
}

function formatInteger(value: bigint, verb: Verb): string {
  const { letter, flags, precision } = verb;
  if (value === 0n && precision === 0) return '';
  const [radix, prefix = ''] = BASES[letter] ?? [];
  const digits = (value < 0n ? -value : value).toString(radix).padStart(precision ?? 0, '0');
  const own = precision === undefined ? verb : { ...verb, flags: flags.replaceAll('0', '') };
  return padNumber(value < 0n, flags.includes('#') ? prefix : '', letter === 'X' ? digits.toUpperCase() : digits, own);
}

function formatFloat(value: CtyNumber, verb: Verb): string {
  const { letter, precision } = verb;
  if (!value.isFinite()) return formatNumber(value).padStart(verb.width);
  const size = asHeld(value).abs();
  let digits: string;
  if (letter === 'f') digits = size.toFixed(precision ?? 6);
  else if (letter === 'e' || letter === 'E')
    digits = size.toExponential(precision ?? 6).replace(/e([-+])(\d)$/, 'e$10$2');
  else if (precision === undefined) digits = formatGeneral(value.abs(), 6);
  else digits = formatGeneral(size.toSignificantDigits(precision || 1), precision || 1);
  return padNumber(value.isNegative(), '', 'EG'.includes(letter) ? digits.toUpperCase() : digits, verb);
}

function formatList(template: string, args: CtyValue[]): string[] {
  const lengths = new Set(args.flatMap((arg) => ('items' in arg ? arg.items.length : [])));
  if (lengths.size > 1) fail('the lists must all have the same length');
  const [length = 1] = lengths;
  return Array.from({ length }, (_, index) =>
    format(
      template,
      args.map((arg) => ('items' in arg ? (arg.items[index] ?? arg) : arg)),
    ),
  );
}

export const FORMAT_FUNCTIONS: Functions = {
  format: define([text, many(anyOrNull)], text, format),
  formatlist: define([text, many(anyOrNull)], texts, formatList),
};
