import { LIMITS, mebibytes } from '../../model/limits.js';
import { formatPath, type Path } from '../../model/path.js';
import type { Link } from '../../model/record.js';
import { isList, isMap, UNKNOWN } from '../../model/value.js';
import { coerce, type Coercion } from './coerce.js';
import { parse } from './parse.js';
import { resourceAddressOf, type Problem } from './resolved.js';
import type { Shape } from './shape.js';

export interface Validated {
  /** What zod was given. */
  coerced: unknown;
  /** JSON, but for unknown parts. Each dependency is its address. */
  value: unknown;
  links: Link[];
}

/** The one way from a resolved value to a stored one: for config, outputs, settings and functions' arguments. */
export async function validate(value: unknown, shape: Shape, coercion: Coercion): Promise<Validated> {
  const { problems } = coercion;
  const coerced = coerce(value, shape, coercion);
  const [schema] = shape.schemas;
  const links: Link[] = [];
  const parsed = schema === undefined ? coerced : await parse(schema, coerced, problems);
  return { coerced, value: toJson(parsed, problems, links), links };
}

/** A copy that can be stored. Whatever is not JSON, or is past a limit, is reported. */
export function toJson(whole: unknown, problems: Problem[], links: Link[] = []): unknown {
  let bytes = 0;
  const before = problems.length;
  const refuse = (path: Path, code: string, message: string, hint: string): typeof UNKNOWN => {
    if (problems.length === before) problems.push({ code, message, hint, path });
    return UNKNOWN;
  };
  const copy = (value: unknown, path: Path): unknown => {
    bytes += 1 + (typeof value === 'string' ? Buffer.byteLength(value) : 1) + String(path.at(-1) ?? '').length;
    // Each item costs two bytes at least, so a list that is far too long need not be gone through.
    if (bytes + (isList(value) ? 2 * value.length : 0) > LIMITS.valueBytes)
      return refuse(
        [],
        'too-large',
        `is larger than ${mebibytes(LIMITS.valueBytes)}.`,
        'Keep large content elsewhere, and refer to it.',
      );
    if (path.length > LIMITS.valueDepth)
      return refuse(path.slice(0, 1), 'too-deep', `is nested more than ${LIMITS.valueDepth} deep.`, 'Flatten it.');
    const address = resourceAddressOf(value);
    if (address !== undefined) links.push({ path, address });
    if (address !== undefined) return address;
    if (isList(value)) return Array.from(value, (item, index) => copy(item ?? null, [...path, index]));
    if (isMap(value)) {
      return Object.fromEntries(
        Object.entries(value).flatMap(([key, item]) => (item === undefined ? [] : [[key, copy(item, [...path, key])]])),
      );
    }
    if (
      value === undefined ||
      value === null ||
      value === UNKNOWN ||
      typeof value === 'string' ||
      typeof value === 'boolean'
    )
      return value;
    if (typeof value === 'number' && Number.isFinite(value)) return value + 0;
    return refuse(
      path,
      'not-json',
      'is not JSON, so it cannot be stored.',
      'The provider must use text, finite numbers, booleans, lists and maps.',
    );
  };
  return copy(whole, []);
}

/** `size_gb must be a number.` `whole` names the value itself, for a problem that has no path. */
export function describeProblem({ path, message }: Problem, whole: string): string {
  return `${path.length === 0 ? whole : formatPath(path)} ${message}`;
}

export function describeProblems(problems: Problem[], whole: string): string {
  return problems.map((problem) => describeProblem(problem, whole)).join(' ');
}
