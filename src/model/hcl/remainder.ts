import { DYNAMIC, STRING, type CtyType } from '../cty/type.js';
import type { Origin } from '../cty/value.js';
import type { Evaluator } from './call.js';
import { resultType } from './operators.js';
import { asTemplate } from './pending.js';
import { printNode, printText, printValue } from './print.js';
import { usesOf, type Frame } from './scope.js';
import { HclError, type Node } from './syntax.js';

/**
 * The code that remains of an expression that waits for an unknown value. Each part that does not depend on one of its
 * own loops is replaced by what it came to, so that the code needs neither the files nor the variables.
 */
export function remainderOf(root: Node, frame: Frame, evaluator: Evaluator): Origin {
  const refuseIfLocal = (node: Node): void => {
    if (node.kind !== 'call' || evaluator.environment.functions.get(node.name)?.local !== true) return;
    const message = `${node.name} runs when the files are loaded, and here it would have to wait for a resource.`;
    throw new HclError(
      'unsupported',
      message,
      node.at,
      'Give it arguments that no resource gives, and call it outside any loop over an output.',
    );
  };
  refuseIfLocal(root);

  const parts = printNode(root, (node, bound) => {
    const { names, calls } = usesOf(node);
    // Each turn of a loop would get a value of its own from these.
    const differs = bound.size > 0 && calls.some(({ name }) => name === 'uuid' || name === 'bcrypt');
    if (differs || [...bound].some((name) => names.has(name))) {
      refuseIfLocal(node);
      return undefined;
    }
    const outcome = evaluator.outcome(node, frame);
    return outcome instanceof HclError ? [printFailure(outcome, typeOfFailed(node))] : printValue(outcome);
  });
  const same =
    root.kind === 'template' ? asTemplate(root.parts.map((part) => evaluator.value(part, frame))) : undefined;
  return { kind: 'code', parts, same };
}

/** A branch that fails and is not taken still has a say in the type of the result. */
export function typeOfFailed(node: Node): CtyType {
  if (node.kind === 'group') return typeOfFailed(node.of);
  if (node.kind === 'unary' || node.kind === 'binary') return resultType(node.operator);
  return node.kind === 'template' ? STRING : DYNAMIC;
}

/** Code that fails in the same way if it is reached, and has the same type if it is not. */
function printFailure({ message }: HclError, { kind }: CtyType): string {
  const call = `holdfast::fail(${printText(message)})`;
  return kind === 'string' ? `"\${${call}} "` : kind === 'dynamic' ? call : (kind === 'number' ? '-' : '!') + call;
}
