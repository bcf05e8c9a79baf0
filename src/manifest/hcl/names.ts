import { didYouMean } from '../../model/diagnostic.js';
import { checkFunction, providerFunctionOf } from '../../model/hcl/call.js';
import type { Environment } from '../../model/hcl/scope.js';
import { HclError, innerNodes, stepsOf, type Node, type NodeOf, type Spot } from '../../model/hcl/syntax.js';
import type { Condition, Repeatable } from './blocks.js';
import type { Mistakes } from './mistakes.js';
import type { Module } from './module.js';

const FIXED: Record<string, string[]> = { path: ['module', 'root', 'cwd'], terraform: ['workspace'] };
const CONTEXTUAL: Record<string, { members?: string[]; where: string }> = {
  count: { members: ['index'], where: 'a block that has count' },
  each: { members: ['key', 'value'], where: 'a block that has for_each' },
  self: { where: 'a postcondition' },
};

/** How many names a reference that starts with this one has: two in `var.size`, three in `data.http.ip`. */
export const lengthOf = (first: string): number => (first === 'data' || first === 'resource' ? 3 : 2);

/** Every reference that the module's expressions can make, but for those in `CONTEXTUAL`. */
function referencesOf(module: Module): Set<string> {
  const under = (start: string, names: Iterable<string>): string[] => Array.from(names, (name) => `${start}.${name}`);
  return new Set([
    ...under('var', module.variables.keys()),
    ...under('local', module.locals.keys()),
    ...under('module', module.calls.keys()),
    ...Object.entries(FIXED).flatMap(([start, names]) => under(start, names)),
    ...module.resources.keys(),
  ]);
}

/**
 * Reports names and functions that do not exist, also where nothing is evaluated: in a block with a count of 0, or
 * in a loop over nothing. `bodies` has the arguments of resources and providers. Returns the calls of providers' functions.
 */
export function checkNames(
  module: Module,
  bodies: ReadonlyMap<object, Node>,
  functions: Environment['functions'],
  mistakes: Mistakes,
  hint: string,
): NodeOf<'call'>[] {
  const declared = referencesOf(module);
  const providerCalls: NodeOf<'call'>[] = [];

  function checkReference(steps: string[], at: Spot, context: string[]): void {
    const [first = '', second = ''] = steps;
    const contextual = Object.hasOwn(CONTEXTUAL, first) ? CONTEXTUAL[first] : undefined;
    const fail = (message: string, next: string): never => {
      throw new HclError('undefined-name', message, at, next);
    };
    if (contextual && !context.includes(first))
      fail(`"${first}" can be used only in ${contextual.where}.`, 'Refer to something else.');
    if (contextual?.members?.includes(second) === false)
      fail(`"${first}" has only ${contextual.members.join(' and ')}.`, 'Correct the name.');
    const reference = steps.slice(first === 'resource' ? 1 : 0, lengthOf(first)).join('.');
    if (contextual !== undefined || declared.has(reference)) return;
    const alone = steps.length === 1 ? 'Text needs double quotes, and a reference has a dot, as in var.name.' : hint;
    fail(
      `"${reference}" is not declared.`,
      (mistakes.count < 20 ? didYouMean(reference, [...declared]) : undefined) ?? alone,
    );
  }

  function check(node: Node | undefined, context: string[] = [], bound: string[] = []): void {
    if (node === undefined) return;
    if (node.kind === 'call') mistakes.attempt(() => checkFunction(node, functions));
    if (node.kind === 'call' && providerFunctionOf(node.name) !== undefined) providerCalls.push(node);
    const steps = stepsOf(node);
    if (steps === undefined) {
      for (const inner of innerNodes(node))
        check(inner.node, context, inner.binds.length > 0 ? [...bound, ...inner.binds] : bound);
      return;
    }
    const names = steps
      .slice(0, 3)
      .map((step) => (typeof step === 'string' ? step : step[0].kind === 'string' ? step[0].value : ''));
    if (!bound.includes(names[0] ?? '')) mistakes.attempt(() => checkReference(names, node.at, context));
  }

  const checkAll = (conditions: Condition[], context: string[] = []): void =>
    conditions.forEach(({ condition, message }) => [condition, message].forEach((node) => check(node, context)));
  const checkRepeatable = ({ count, forEach, dependsOn }: Repeatable): string[] => {
    for (const node of [count, forEach, ...dependsOn]) check(node);
    return count ? ['count'] : forEach ? ['each'] : [];
  };

  for (const { value } of module.locals.values()) check(value);
  for (const { validations } of module.variables.values()) checkAll(validations);
  for (const provider of module.providers.values()) check(bodies.get(provider));
  for (const { value, dependsOn, preconditions } of module.outputs.values()) {
    for (const node of [value, ...dependsOn]) check(node);
    checkAll(preconditions);
  }
  for (const resource of module.resources.values()) {
    const context = checkRepeatable(resource);
    check(bodies.get(resource), context);
    checkAll(resource.preconditions, context);
    checkAll(resource.postconditions, [...context, 'self']);
  }
  for (const call of module.calls.values()) {
    const context = checkRepeatable(call);
    for (const { value } of call.arguments.values()) check(value, context);
  }
  for (const { id, to, forEach } of module.imports) {
    check(forEach);
    for (const node of [id, to]) check(node, forEach ? ['each'] : []);
  }
  return providerCalls;
}

/** Reports arguments that a module does not take, and variables that its call leaves without a value. */
export function checkCalls(module: Module, mistakes: Mistakes): void {
  for (const [call, { variables }] of module.children) {
    for (const [name, { at }] of call.arguments) {
      const hint = didYouMean(name, [...variables.keys()]) ?? 'Remove it, or declare the variable.';
      if (!variables.has(name)) mistakes.report('unknown-field', `The module has no variable "${name}".`, at, hint);
    }
    for (const { name, fallback } of variables.values()) {
      if (fallback === undefined && !call.arguments.has(name))
        mistakes.report('missing-field', `The argument "${name}" is required.`, call.at, 'Add it.');
    }
  }
}
