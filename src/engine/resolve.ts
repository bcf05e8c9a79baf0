import { z } from 'zod';
import type { Address } from '../model/address.js';
import { suggest } from '../model/diagnostic.js';
import { rulesAt } from '../model/diff.js';
import { messageOf } from '../model/errors.js';
import {
  forEachNode,
  type Expression,
  type Formula,
  type FunctionCall,
  type OutputReference,
  type Template,
} from '../model/expression.js';
import { formatPath, type Path } from '../model/path.js';
import type { Snapshot } from '../model/record.js';
import { isSecretAt, Secrets, secretsAt } from '../model/secrets.js';
import { getAt, hasUnknown, isList, isMap, mapValues, UNKNOWN } from '../model/value.js';
import type { Catalog } from './catalog.js';
import { Plain, resourceAddressOf, WholeResource, type Problem } from './schema/resolved.js';
import { Shape } from './schema/shape.js';
import { validate } from './schema/validate.js';

/** What is known of another resource. While planning, parts of it may be unknown; without it, all of it is. */
export type Lookup = (address: Address) => Snapshot | undefined;

export interface Resolved {
  value: unknown;
  /** The fields that were built from a secret. */
  tainted: Path[];
  secrets: string[];
}

/** The one resolver: replaces references, templates and function calls with their values. */
export async function resolve(
  expression: Expression,
  lookup: Lookup,
  catalog: Catalog,
  problems: Problem[],
): Promise<Resolved> {
  const resolver = new Resolver(lookup, catalog, problems);
  const calls: [FunctionCall | Formula, Path][] = [];
  forEachNode(expression, (node, at) => {
    if (node.kind === 'call' || node.kind === 'formula') calls.push([node, at]);
  });
  // Functions may be asynchronous. Calling them first, inner ones before outer, keeps the walk itself synchronous.
  for (const [call, at] of calls) await (call.kind === 'call' ? resolver.call(call, at) : resolver.formula(call, at));
  return { value: resolver.evaluate(expression, []), tainted: resolver.tainted, secrets: [...resolver.secrets] };
}

class Resolver {
  readonly tainted: Path[] = [];
  readonly secrets = new Set<string>();
  readonly #results = new Map<FunctionCall | Formula, unknown>();

  constructor(
    private readonly lookup: Lookup,
    private readonly catalog: Catalog,
    private readonly problems: Problem[],
  ) {}

  /** Inside a function's arguments, `fixed` holds `at` to the field that the call is in. */
  evaluate(expression: Expression, at: Path, fixed = false): unknown {
    if (typeof expression !== 'object' || expression === null) return expression;
    const part = (item: Expression, step: string | number): unknown =>
      this.evaluate(item, fixed ? at : [...at, step], fixed);
    if (Array.isArray(expression)) return expression.map(part);
    switch (expression.kind) {
      case 'map':
        return mapValues(expression.entries, part);
      case 'plain':
        return new Plain(expression.text);
      case 'resource':
        return new WholeResource(expression.address);
      case 'output':
        return this.#output(expression, at);
      case 'template':
        return this.#template(expression, at);
      case 'call':
      case 'formula':
        return this.#results.get(expression);
      case 'secret':
        return this.#taint(this.evaluate(expression.value, at, true), at);
      case 'invalid':
        return UNKNOWN;
    }
  }

  async call(call: FunctionCall, at: Path): Promise<void> {
    this.#results.set(call, await (call.name.includes('/') ? this.#run(call, at) : this.#runStandard(call, at)));
  }

  async formula(formula: Formula, at: Path): Promise<void> {
    const { resolveFormula } = await import('./formula.js');
    const { lookup, catalog } = this;
    const { value, tainted, secrets, problems } = await resolveFormula(formula, { lookup, catalog, resolve });
    for (const problem of problems) this.problems.push({ ...problem, path: at });
    for (const path of tainted) this.#taint(getAt(value, path), [...at, ...path]);
    for (const secret of secrets) this.secrets.add(secret);
    this.#results.set(formula, value);
  }

  async #runStandard({ name, args }: FunctionCall, at: Path): Promise<unknown> {
    const { callStandard } = await import('./formula.js');
    const given = this.evaluate(args, at, true) as unknown[];
    const { value, tainted, problems } = callStandard(name, given);
    for (const problem of problems) this.problems.push({ ...problem, path: at });
    return tainted.length > 0 || isSecretAt(this.tainted, at) ? this.#taint(value, at) : value;
  }

  async #run({ name, args }: FunctionCall, at: Path): Promise<unknown> {
    await this.catalog.load([name]);
    const fn = this.catalog.functions.get(name);
    if (fn === undefined) {
      return this.#report(
        at,
        'unknown-function',
        `calls "${name}", and there is no such function.`,
        suggest(name, [...this.catalog.functions.keys()], 'functions'),
      );
    }
    const hint = 'Correct "args".';
    if (args.length < fn.parameters.length || (args.length > fn.parameters.length && fn.rest === undefined)) {
      return this.#report(
        at,
        'function-failed',
        `gives ${name} ${args.length} arguments, and it takes ${fn.parameters.length}.`,
        hint,
      );
    }
    const problems: Problem[] = [];
    const parameters = z.tuple(args.map((_, index) => fn.parameters[index] ?? fn.rest) as [z.ZodType]);
    const given = this.evaluate(args, at, true);
    const { value } = await validate(given, new Shape([parameters]), { problems });
    for (const { path, message } of problems)
      this.#report(at, 'function-failed', `calls ${name}, whose args${formatPath(path)} ${message}`, hint);
    if (hasUnknown(value)) return UNKNOWN;
    try {
      const result = await validate(await fn.run(...(value as unknown[])), new Shape([fn.returns]), {
        exact: true,
        problems,
      });
      const [problem] = problems;
      if (problem !== undefined)
        return this.#report(
          at,
          'function-failed',
          `calls ${name}, whose result ${problem.message}`,
          "Tell the provider's author.",
        );
      return isSecretAt(this.tainted, at) ? this.#taint(result.value, at) : result.value;
    } catch (error) {
      return this.#report(at, 'function-failed', `calls ${name}, which failed: ${messageOf(error)}`, hint);
    }
  }

  #output({ address, path, of }: OutputReference, at: Path): unknown {
    const shape = this.catalog.find(address)?.[of ?? 'outputs'];
    const missing = shape?.missingStep(path);
    const refers = `refers to the output ${formatPath(path)}, which ${address} does not have.`;
    if (missing)
      return this.#report(
        at,
        'unknown-output',
        refers,
        suggest(String(missing.step), missing.shape.fields, 'outputs there'),
      );
    const found = this.lookup(address);
    if (found === undefined) return UNKNOWN;
    const other = of === 'config' ? { ...found, outputs: found.config, secretOutputs: found.secretConfig } : found;
    const value = getAt(other.outputs, path);
    if (value === undefined) {
      const absent = path.findIndex((_, index) => (getAt(other.outputs, path.slice(0, index + 1)) ?? null) === null);
      const place = shape && rulesAt(shape, path.slice(0, absent + 1));
      const mayBeAbsent = place?.optional === true || getAt(other.outputs, path.slice(0, absent + 1)) === null;
      return mayBeAbsent
        ? null
        : this.#report(at, 'unknown-output', refers, `See what it has with "holdfast get ${address}".`);
    }
    if (!isSecretAt(other.secretOutputs, path)) return value;
    for (const secret of new Secrets(other.secrets).within(value)) this.secrets.add(secret);
    // Only the secret parts of a map or list are secret texts, though the whole field is masked.
    const inside = other.secretOutputs.filter((secret) => secret.length > path.length && isSecretAt([secret], path));
    if (inside.length === 0) return this.#taint(value, at);
    for (const secret of secretsAt(other.outputs, inside)) this.secrets.add(secret);
    this.tainted.push(at);
    return value;
  }

  #template({ parts }: Template, at: Path): unknown {
    const values = parts.map((part) => {
      const value = this.evaluate(part, at, true);
      if (typeof part === 'string' || (value !== null && typeof value !== 'object'))
        return value as string | typeof UNKNOWN;
      const what = value === null ? 'not set' : 'a list or a map';
      return this.#report(
        at,
        'invalid-value',
        `puts ${formatPath(part.path)} of ${part.address} into text, and it is ${what}.`,
        'Refer to text, a number or a boolean.',
      );
    });
    return values.includes(UNKNOWN) ? UNKNOWN : values.join('');
  }

  #taint(value: unknown, at: Path): unknown {
    this.tainted.push(at);
    for (const secret of secretsAt(value, [[]])) this.secrets.add(secret);
    return value;
  }

  #report(path: Path, code: string, message: string, hint: string): typeof UNKNOWN {
    this.problems.push({ code, message, hint, path });
    return UNKNOWN;
  }
}

/** The expression that resolves to `value`. Text stays text, and what holds a secret stays secret. */
export function toExpression(value: unknown, secrets: Secrets): Expression {
  const address = resourceAddressOf(value);
  if (address !== undefined) return { kind: 'resource', address };
  if (value === UNKNOWN) return { kind: 'invalid' };
  if (value instanceof Plain) return { kind: 'plain', text: value.text };
  if (isList(value)) return value.map((item) => toExpression(item, secrets));
  if (isMap(value)) {
    const given = Object.fromEntries(Object.entries(value).filter(([, item]) => item !== undefined));
    return { kind: 'map', entries: mapValues(given, (item) => toExpression(item, secrets)) };
  }
  const literal = (value ?? null) as Expression;
  return secrets.pathsIn(value).length > 0 ? { kind: 'secret', value: literal } : literal;
}
