import { CtyError } from '../cty/convert.js';
import { BOOL, DYNAMIC } from '../cty/type.js';
import { boolValue, containsSensitive, containsUnknown, markIf, unknownValue, type CtyValue } from '../cty/value.js';
import { didYouMean } from '../diagnostic.js';
import { conform, readConstraint, type Constraint } from './constraint.js';
import { fail, invoke } from './functions/define.js';
import { parseTemplate } from './parse.js';
import { cannotFail, pendingCode } from './pending.js';
import { printText, printValue } from './print.js';
import { Frame, usesOf, type Environment } from './scope.js';
import { HclError, type Node, type NodeOf, type Source } from './syntax.js';

export interface Evaluator {
  readonly environment: Environment;
  value(node: Node, frame: Frame): CtyValue;
  /** As `value`, but a mistake that `try` would pass over is returned. */
  outcome(node: Node, frame: Frame): CtyValue | HclError;
  within(environment: Environment): Evaluator;
}

/** The functions that take their arguments as expressions. */
export const FORMS = ['try', 'can', 'convert'];

/** `provider::name::function` as the catalog names it. */
export function providerFunctionOf(name: string): string | undefined {
  return /^provider::([^:]+)::([^:]+)$/.exec(name)?.slice(1).join('/');
}

export function checkFunction({ name, at }: NodeOf<'call'>, functions: Environment['functions']): void {
  if (functions.has(name) || FORMS.includes(name) || providerFunctionOf(name) !== undefined) return;
  const hint = didYouMean(name, [...functions.keys(), ...FORMS]) ?? 'The functions are listed in docs/hcl.md.';
  throw new HclError('unknown-function', `There is no function "${name}".`, at, hint);
}

export function evaluateCall(node: NodeOf<'call'>, frame: Frame, evaluator: Evaluator): CtyValue {
  checkFunction(node, evaluator.environment.functions);
  try {
    return FORMS.includes(node.name) ? evaluateForm(node, frame, evaluator) : callFunction(node, frame, evaluator);
  } catch (error) {
    if (!(error instanceof CtyError)) throw error;
    // This one carries a whole message: that of a condition, or of a mistake that was put off until it mattered.
    if (node.name === 'holdfast::fail') throw new HclError('condition-failed', error.message, node.at);
    throw new HclError(
      'function-failed',
      `The call of ${node.name} failed: ${error.message}.`,
      node.at,
      'Correct its arguments.',
    );
  }
}

function callFunction(node: NodeOf<'call'>, frame: Frame, evaluator: Evaluator): CtyValue {
  const { environment } = evaluator;
  let args = node.args.map((arg) => evaluator.value(arg, frame));
  const last = node.expand === true ? args.pop() : undefined;
  if (last !== undefined) {
    if (last.kind === 'unknown' || (last.kind === 'set' && containsUnknown(last)))
      return markIf(last.sensitive, unknownValue());
    if (!('items' in last)) fail('the argument before ... must be a list, a tuple or a set');
    args = [...args, ...last.items.map((item) => markIf(last.sensitive, item))];
  }

  const fn = environment.functions.get(node.name);
  if (fn === undefined) {
    const result = args.some(containsUnknown) ? undefined : environment.callProvider?.(node.name, args);
    return markIf(args.some(containsSensitive), result ?? unknownValue());
  }
  const isWritten = !['name', 'attribute', 'index'].includes(node.args[0]?.kind ?? 'name');
  if (node.name === 'templatestring' && environment.keepsOrigins === true && isWritten)
    fail('the template must be a reference, such as local.template');
  return invoke(fn, args, { render: (template, variables) => render(template, variables, node, evaluator) });
}

function evaluateForm({ name, args, expand }: NodeOf<'call'>, frame: Frame, evaluator: Evaluator): CtyValue {
  const [first, second] = args;
  if (first === undefined || expand === true || (name !== 'try' && args.length !== (name === 'can' ? 1 : 2)))
    fail('it has the wrong number of arguments');
  if (name === 'convert' && second !== undefined)
    return conform(evaluator.value(first, frame), constraintOf(second, evaluator));

  let problem = '';
  for (const arg of args) {
    const outcome = evaluator.outcome(arg, frame);
    if (outcome instanceof HclError) problem = outcome.message;
    else if (!cannotFail(outcome)) return unknownValue(name === 'can' ? BOOL : DYNAMIC);
    else return name === 'can' ? boolValue(true) : outcome;
  }
  return name === 'can' ? boolValue(false) : fail(`no argument succeeded. The last: ${problem.replace(/\.$/, '')}`);
}

const constraints = new WeakMap<Node, Constraint>();

function constraintOf(node: Node, evaluator: Evaluator): Constraint {
  const constant = evaluator.within({
    functions: evaluator.environment.functions,
    lookup: (name) => fail(`the default of an attribute cannot refer to ${name}`),
  });
  const constraint =
    constraints.get(node) ?? readConstraint(node, (fallback, fit) => fit(constant.value(fallback, new Frame())));
  constraints.set(node, constraint);
  return constraint;
}

/** The template becomes part of the expression, so what remains of it is stored, and its file is not needed again. */
function render(source: Source, variables: CtyValue, call: Node, evaluator: Evaluator): CtyValue {
  if (variables.kind === 'unknown') {
    if (variables.origin === undefined) return unknownValue();
    return pendingCode(DYNAMIC, [`templatestring(${printText(source.text)}, `, ...printValue(variables), ')']);
  }
  if (!('entries' in variables)) fail('the variables must be a map or an object');
  if (![...variables.entries.keys()].every((name) => /^[\p{ID_Start}_][\p{ID_Continue}-]*$/u.test(name)))
    fail('the name of each variable must be an identifier');
  try {
    const template = parseTemplate(source);
    for (const [name, at] of usesOf(template).names) {
      if (!variables.entries.has(name))
        throw new HclError(
          'function-failed',
          `The template uses "${name}", and is not given it.`,
          at,
          'Add it to the variables.',
        );
    }
    if (usesOf(template).calls.some(({ name }) => name === 'templatefile')) fail('a template cannot call templatefile');
    const inner = evaluator.within({
      ...evaluator.environment,
      lookup: (name) => fail(`there is no variable ${name}`),
    });
    return markIf(variables.sensitive, inner.value(template, new Frame(variables.entries)));
  } catch (error) {
    if (!(error instanceof HclError)) throw error;
    const code = error.code === 'syntax-error' ? 'function-failed' : error.code;
    throw new HclError(code, error.message, error.at.source.place === undefined ? call.at : error.at, error.hint);
  }
}
