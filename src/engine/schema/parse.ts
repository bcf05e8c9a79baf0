import { z } from 'zod';
import { didYouMean } from '../../model/diagnostic.js';
import { messageOf } from '../../model/errors.js';
import type { Path } from '../../model/path.js';
import { getAt, hasUnknown, isList, isMap, partsOf, UNKNOWN } from '../../model/value.js';
import type { Problem } from './resolved.js';
import { definitionOf, innerOf, partOf, type Schema } from './shape.js';

/**
 * Parses a coerced value. Where parts of it are unknown, every check that does not need them still runs.
 * What does not parse comes out unknown.
 */
export async function parse(schema: Schema, value: unknown, problems: Problem[], path: Path = []): Promise<unknown> {
  if (!hasUnknown(value)) return parseKnown(schema, value, problems, path);
  const inner = innerOf(schema);
  const definition = definitionOf(schema);
  if (value === UNKNOWN) return UNKNOWN;
  if (inner !== undefined) return parse(inner, value, problems, path);
  if (definition.type === 'pipe') await parse(definition.in, value, problems, path);
  if (definition.type === 'pipe') return UNKNOWN;

  const fits = isList(value) ? ['array', 'tuple'] : ['object', 'record'];
  if (!fits.includes(definition.type)) return UNKNOWN;
  const before = problems.length;
  const steps = new Set([
    ...(definition.type === 'object' ? Object.keys(definition.shape) : []),
    ...partsOf(value).map(([step]) => step),
  ]);
  const parts: [string | number, unknown][] = [];
  for (const step of steps) {
    const part = partOf(schema, step);
    const given = getAt(value, [step]);
    if (part === undefined || (given === undefined && definitionOf(part).type === 'optional' && !hasDefault(part)))
      continue;
    parts.push([step, await parse(part, given, problems, [...path, step])]);
  }
  const parsed = isList(value) ? parts.map(([, part]) => part) : Object.fromEntries(parts);
  if (problems.length === before) await checkKnownParts(schema, parsed, problems, path);
  return parsed;
}

function hasDefault(schema: Schema): boolean {
  const inner = innerOf(schema);
  return ['default', 'prefault'].includes(definitionOf(schema).type) || (inner !== undefined && hasDefault(inner));
}

async function safeParse(schema: Schema, value: unknown): Promise<z.ZodSafeParseResult<unknown>> {
  try {
    return z.safeParse(schema, value);
  } catch (error) {
    // The synchronous parse is several times faster, and few schemas need the other.
    if (!messageOf(error).includes('synchronous parse')) throw error;
    return z.safeParseAsync(schema, value);
  }
}

async function parseKnown(schema: Schema, value: unknown, problems: Problem[], path: Path): Promise<unknown> {
  try {
    const result = await safeParse(schema, value);
    if (result.success) return result.data;
    for (const issue of result.error.issues) problems.push(toProblem(issue, value, path));
  } catch (error) {
    problems.push({
      code: 'invalid-value',
      message: `made a validator throw: ${messageOf(error)}`,
      hint: "Check the value, or mend the provider's schema.",
      path,
    });
  }
  return UNKNOWN;
}

/** Runs the checks of a whole object or list. One that looks at an unknown part is left for later. */
async function checkKnownParts(schema: Schema, parsed: object, problems: Problem[], path: Path): Promise<void> {
  for (const check of schema._zod.def.checks ?? []) {
    const looked = { atUnknown: false };
    const watch = (value: unknown): unknown => {
      if (value === UNKNOWN) looked.atUnknown = true;
      return (isMap(value) || isList(value)) && hasUnknown(value)
        ? new Proxy(value, { get: (target, key) => watch(Reflect.get(target, key)) })
        : value;
    };
    const result = await safeParse(z.unknown().check(check as z.core.$ZodCheck<unknown>), watch(parsed)).catch(
      () => undefined,
    );
    if (looked.atUnknown) continue;
    for (const issue of result?.error?.issues ?? []) problems.push(toProblem(issue, parsed, path));
  }
}

const EXPECTED: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a map',
  record: 'a map',
};

function toProblem(issue: z.core.$ZodIssue, whole: unknown, at: Path): Problem {
  const inner = issue.path.map((step) => (typeof step === 'number' ? step : String(step)));
  const path = [...at, ...inner];
  const value = getAt(whole, inner);
  const standard = /^(?:Invalid|Too )/.test(issue.message);
  if (value === undefined && standard)
    return { code: 'missing-field', message: 'is required.', hint: 'Give it a value.', path };
  if (issue.code === 'invalid_type' && standard) {
    const expected = EXPECTED[issue.expected] ?? issue.expected;
    const quotes = issue.expected === 'string' && !isMap(value) && !isList(value) && value !== null;
    return {
      code: 'invalid-value',
      message: `must be ${expected}.`,
      hint: quotes ? 'Put it in quotes.' : `Give it ${expected}.`,
      path,
    };
  }
  const close =
    issue.code === 'invalid_value' && typeof value === 'string'
      ? didYouMean(value, issue.values.map(String))
      : undefined;
  return {
    code: 'invalid-value',
    message: `is not valid: ${issue.message}${/[.?!]$/.test(issue.message) ? '' : '.'}`,
    hint: close,
    path,
  };
}
