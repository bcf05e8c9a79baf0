import { BOOL, DYNAMIC, NUMBER, STRING, listType, mapType, sameType, setType, type CtyType } from '../../cty/type.js';
import {
  boolValue,
  containsUnknown,
  markIf,
  markPaths,
  nullValue,
  sensitivePaths,
  stringValue,
  unknownValue,
  unmark,
  type CtyValue,
} from '../../cty/value.js';
import { readConstraint } from '../constraint.js';
import { parseExpression } from '../parse.js';
import { convertWhenTyped } from '../pending.js';
import { fromPlain, toPlain } from '../plain.js';
import { printType } from '../print.js';
import { any, anyOrNull, define, fail, text, typed, type Functions, type HclFunction } from './define.js';

const ALL = { sees: 'all' } as const;
const to = (type: CtyType): HclFunction => define([anyOrNull], any, (value) => convertWhenTyped(value, type), ALL);

/** The value's type as HCL, unless the value as JSON tells it. */
export function typeToKeep(value: CtyValue): string | undefined {
  return sameType(fromPlain(toPlain(value)).type, value.type) ? undefined : printType(value.type);
}

/** Reads what `typeToKeep` wrote. */
export function parseType(written: string): CtyType {
  return readConstraint(parseExpression({ text: written }), () => fail('a type has no defaults here')).type;
}

export const TYPE_FUNCTIONS: Functions = {
  ephemeralasnull: define([anyOrNull], any, (value) => value, ALL),
  // What a resource gives may turn out to be sensitive.
  issensitive: define(
    [anyOrNull],
    any,
    (value) =>
      value.kind === 'unknown' && !value.sensitive ? unknownValue(BOOL) : boolValue(value.sensitive === true),
    ALL,
  ),
  nonsensitive: define(
    [anyOrNull],
    any,
    (value) => (value.kind === 'unknown' ? unknownValue(value.type) : unmark(value)),
    ALL,
  ),
  sensitive: define([anyOrNull], any, (value) => markIf(true, value), ALL),
  templatestring: define(
    [text, any],
    any,
    (template, variables, caller) => caller.render({ text: template }, variables),
    { sees: 'parts' },
  ),
  tobool: to(BOOL),
  tolist: to(listType(DYNAMIC)),
  tomap: to(mapType(DYNAMIC)),
  tonumber: to(NUMBER),
  toset: to(setType(DYNAMIC)),
  tostring: to(STRING),
};

/** What stored formulas call besides Terraform's functions. Like the formulas, these are part of the store's format. */
export const FORMULA_FUNCTIONS: Functions = {
  'holdfast::fail': define(
    [typed(STRING)],
    any,
    (message) => {
      if (message.kind !== 'string') return unknownValue();
      return fail(
        message.sensitive
          ? 'A condition failed. Its message is not shown, since it holds a sensitive value.'
          : message.value,
      );
    },
    ALL,
  ),
  'holdfast::default': define(
    [anyOrNull, anyOrNull],
    any,
    (value, fallback) => (value.kind === 'unknown' ? unknownValue() : value.kind === 'null' ? fallback : value),
    ALL,
  ),
  // A stored value is JSON. These two keep its type beside it, where JSON does not tell it, and put the two together.
  'holdfast::type': define(
    [anyOrNull],
    any,
    (value) => {
      if (containsUnknown(value)) return unknownValue(STRING);
      const type = typeToKeep(value);
      return type === undefined ? nullValue(STRING) : stringValue(type);
    },
    ALL,
  ),
  'holdfast::typed': define(
    [anyOrNull, anyOrNull],
    any,
    (value, type) => {
      if (value.kind === 'unknown' || type.kind === 'unknown') return markIf(value.sensitive, unknownValue());
      return type.kind === 'string'
        ? markPaths(fromPlain(toPlain(value), parseType(type.value)), sensitivePaths(value))
        : value;
    },
    ALL,
  ),
};
