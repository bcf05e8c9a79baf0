import type { z } from 'zod';
import type { FieldRules } from '../../model/diff.js';
import type { Path } from '../../model/path.js';
import { partsOf } from '../../model/value.js';
import { ownMarks, type Marks } from '../../sdk/marks.js';
import type { AnyResourceType } from '../../sdk/resource.js';

export type Schema = z.core.$ZodType;
type Definition = z.core.$ZodTypes['_zod']['def'];

export function definitionOf(schema: Schema): Definition {
  return (schema as z.core.$ZodTypes)._zod.def;
}

/** The schema that a wrapper such as `.optional()` or `z.lazy()` holds; nothing for any other schema. */
export function innerOf(schema: Schema): Schema | undefined {
  const definition = definitionOf(schema);
  if (definition.type === 'lazy') return (schema as z.core.$ZodLazy)._zod.innerType;
  return 'innerType' in definition ? definition.innerType : undefined;
}

/** The schema of one key or item of an object, record, array or tuple. */
export function partOf(schema: Schema, step: string | number): Schema | undefined {
  const definition = definitionOf(schema);
  if (definition.type === 'array') return definition.element;
  if (definition.type === 'record') return definition.valueType;
  if (definition.type === 'tuple') return definition.items[Number(step)] ?? definition.rest ?? undefined;
  if (definition.type !== 'object') return undefined;
  if (Object.hasOwn(definition.shape, step)) return definition.shape[step];
  return definition.catchall && definitionOf(definition.catchall).type !== 'never' ? definition.catchall : undefined;
}

const ANYTHING = new Set(['any', 'unknown', 'custom', 'transform']);

/** One place in a schema, seen through its wrappers, unions and pipes, with the marks that hold there. */
export class Shape implements FieldRules {
  readonly marks: Marks;
  /** The schemas that a value given here may match. Those of an intersection must all match. */
  readonly options: Schema[] = [];
  /** The schemas that the parsed value may match. */
  readonly results: Schema[] = [];
  /** Also those behind a pipe, which describe the value after it is parsed. */
  readonly #cores: Schema[] = [];
  readonly #parts = new Map<string, Shape>();
  nullable = false;
  intersection = false;

  constructor(
    readonly schemas: Schema[],
    outer: Marks = {},
  ) {
    const { sensitive, requiresReplace, immutable, strict } = outer;
    this.marks = { sensitive, requiresReplace, immutable, strict };
    for (const schema of schemas) this.#unwrap(schema, true);
  }

  get requiresReplace(): boolean {
    return this.marks.requiresReplace === true;
  }

  get immutable(): boolean {
    return this.marks.immutable === true;
  }

  get unordered(): boolean {
    return this.marks.unordered === true;
  }

  get fixedKeys(): boolean {
    return this.#cores.some((core) => definitionOf(core).type === 'object');
  }

  /** Whether the schema says nothing about what is here. */
  get open(): boolean {
    return this.#cores.some((core) => ANYTHING.has(definitionOf(core).type));
  }

  get optional(): boolean {
    return this.schemas.some((schema) => schema._zod.optout === 'optional');
  }

  /** The types of resource that it takes whole. */
  get dependencyTypes(): AnyResourceType[] {
    return this.options.flatMap((option) => ownMarks(option)?.dependency ?? []);
  }

  /** The same, as `provider/resource`. */
  get dependencies(): string[] {
    return this.dependencyTypes.map((type) => `${type.provider.name}/${type.name}`);
  }

  /** The names of its fields, if it is an object. */
  get fields(): string[] {
    const definitions = this.#cores.map(definitionOf);
    return [...new Set(definitions.flatMap((one) => (one.type === 'object' ? Object.keys(one.shape) : [])))];
  }

  at(step: string | number): Shape {
    const named = this.#cores
      .map(definitionOf)
      .some((one) => one.type === 'tuple' || (one.type === 'object' && Object.hasOwn(one.shape, step)));
    const key = named ? `.${step}` : '*';
    let part = this.#parts.get(key);
    if (part === undefined) {
      part = new Shape(
        this.#cores.flatMap((core) => partOf(core, step) ?? []),
        this.marks,
      );
      this.#parts.set(key, part);
    }
    return part;
  }

  /** The first step of `path` that the schema rules out, with the shape that lacks it. */
  missingStep([step, ...rest]: Path): { step: string | number; shape: Shape } | undefined {
    if (step === undefined || this.open) return undefined;
    return this.at(step).schemas.length === 0 ? { step, shape: this } : this.at(step).missingStep(rest);
  }

  /** The places in `value` that carry a mark, outermost only. */
  marked(value: unknown, mark: 'sensitive' | 'immutable', path: Path = []): Path[] {
    if (this.marks[mark] && path.length > 0) return [path];
    if (this.schemas.length === 0 && !this.marks[mark]) return [];
    return partsOf(value).flatMap(([step, part]) => this.at(step).marked(part, mark, [...path, step]));
  }

  #unwrap(schema: Schema, isInput: boolean, isResult = true): void {
    Object.assign(this.marks, ownMarks(schema));
    const definition = definitionOf(schema);
    const inner = innerOf(schema);
    if (isInput && ['nullable', 'null', 'any', 'unknown'].includes(definition.type)) this.nullable = true;
    if (inner !== undefined) {
      this.#unwrap(inner, isInput, isResult);
    } else if (definition.type === 'pipe') {
      this.#unwrap(definition.in, isInput, false);
      this.#unwrap(definition.out, false, isResult);
    } else if (definition.type === 'union') {
      for (const option of definition.options) this.#unwrap(option, isInput, isResult);
    } else if (definition.type === 'intersection') {
      this.intersection = true;
      for (const side of [definition.left, definition.right]) this.#unwrap(side, isInput, isResult);
    } else {
      this.#cores.push(schema);
      if (isInput) this.options.push(schema);
      if (isResult) this.results.push(schema);
    }
  }
}

export function takesAnything(schema: Schema): boolean {
  return ANYTHING.has(definitionOf(schema).type);
}
