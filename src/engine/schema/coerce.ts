import { z } from 'zod';
import { typeOf } from '../../model/address.js';
import { suggest } from '../../model/diagnostic.js';
import type { Path } from '../../model/path.js';
import { hasUnknown, isList, isMap, UNKNOWN } from '../../model/value.js';
import { Plain, WholeResource, type Problem } from './resolved.js';
import { readScalar } from './scalars.js';
import { definitionOf, Shape, takesAnything, type Schema } from './shape.js';

export interface Coercion {
  /** Leaves scalars and nulls as they are. Outputs are checked this way. */
  exact?: boolean;
  /** The value for a `fromEnv` field that was not given. */
  env?(name: string, path: Path): string | typeof UNKNOWN | undefined;
  problems: Problem[];
}

/**
 * Turns a resolved value into what zod should parse, and reports what zod would let pass: unknown fields, and
 * references of the wrong kind. A part that was reported becomes unknown, so that it is not reported twice.
 */
export function coerce(value: unknown, shape: Shape, coercion: Coercion, path: Path = []): unknown {
  if (value === UNKNOWN || value === null || value === undefined) return value;
  const report = (problem: Omit<Problem, 'path'>): typeof UNKNOWN => {
    coercion.problems.push({ ...problem, path });
    return UNKNOWN;
  };

  if (value instanceof WholeResource || shape.marks.dependency !== undefined) {
    const problem = dependencyProblem(value, shape);
    return problem ? report(problem) : value;
  }
  if (isList(value)) return value.map((item, index) => coerce(item, shape.at(index), coercion, [...path, index]));
  if (isMap(value)) return coerceMap(value, chooseOption(value, shape, coercion, path), coercion, path);
  const isScalar =
    value instanceof Plain || typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
  if (!isScalar || coercion.exact) return value;
  const reading = readScalar(value, shape);
  return 'value' in reading ? reading.value : report(reading);
}

function dependencyProblem(value: unknown, shape: Shape): Omit<Problem, 'path'> | undefined {
  const wanted = shape.dependencies;
  if (!(value instanceof WholeResource)) {
    if (shape.options.length > wanted.length) return undefined;
    const [provider = '', resource = ''] = wanted[0]?.split('/') ?? [];
    return {
      code: 'wrong-dependency',
      message: `takes a whole ${wanted.join(' or ')}.`,
      hint: `Write { provider: ${provider}, resource: ${resource}, name: … }, with no "field".`,
    };
  }
  if (wanted.length === 0) {
    return {
      code: 'wrong-dependency',
      message: `takes a value, not the whole of ${value.address}.`,
      hint: 'Add "field" to the reference to name one output.',
    };
  }
  if (wanted.includes(typeOf(value.address))) return undefined;
  return {
    code: 'wrong-dependency',
    message: `takes a ${wanted.join(' or ')}, and ${value.address} is none.`,
    hint: `Refer to a ${wanted.join(' or ')}.`,
  };
}

function coerceMap(map: Record<string, unknown>, shape: Shape, coercion: Coercion, path: Path): unknown {
  const entries = new Map<string, unknown>();
  const closed = shape.fixedKeys && !shape.options.some(takesAnything);
  for (const [key, item] of Object.entries(map)) {
    const part = shape.at(key);
    if (item === undefined) continue;
    if (closed && part.schemas.length === 0) {
      const hint = suggest(key, shape.fields, 'fields');
      coercion.problems.push({
        code: 'unknown-field',
        message: 'is not a known field.',
        hint,
        path: [...path, key],
        part: 'key',
      });
    } else if (item !== null || part.nullable || part.schemas.length === 0 || coercion.exact) {
      entries.set(key, coerce(item, part, coercion, [...path, key]));
    }
  }
  for (const key of coercion.env ? shape.fields : []) {
    const name = shape.at(key).marks.fromEnv;
    const text = name === undefined || entries.has(key) ? undefined : coercion.env?.(name, [...path, key]);
    if (text !== undefined) entries.set(key, coerce(text, shape.at(key), coercion, [...path, key]));
  }
  return Object.fromEntries(entries);
}

/** Of a union's maps, the one that `map` fits best. */
function chooseOption(map: Record<string, unknown>, shape: Shape, coercion: Coercion, path: Path): Shape {
  const options = shape.options.filter((option) => ['object', 'record'].includes(definitionOf(option).type));
  if (options.length < 2 || shape.intersection) return shape;
  const trials = options.map((option) => {
    const one = new Shape([option], shape.marks);
    const problems: Problem[] = [];
    const coerced = coerceMap(map, one, { ...coercion, problems }, path);
    const wrongTag = one.fields.some((key) => {
      const value = (coerced as Record<string, unknown>)[key];
      return value !== UNKNOWN && one.at(key).schemas[0]?._zod.values?.has(value as string) === false;
    });
    return {
      one,
      faults: (wrongTag ? 1000 : 0) + problems.length + (hasUnknown(coerced) ? 0 : issueCount(option, coerced)),
    };
  });
  return trials.reduce((best, trial) => (trial.faults < best.faults ? trial : best)).one;
}

function issueCount(schema: Schema, value: unknown): number {
  try {
    return z.safeParse(schema, value).error?.issues.length ?? 0;
  } catch {
    // An asynchronous or throwing validator says nothing here; the real parse will report it.
    return 0;
  }
}
