import { containsUnknown, unmark, type CtyValue } from '../cty/value.js';
import type { Expression, Formula, OutputReference } from '../expression.js';
import { evaluate } from './evaluate.js';
import { parseExpression } from './parse.js';
import { referenceOf, toFormula } from './pending.js';
import { toPlain } from './plain.js';
import { printValue } from './print.js';
import type { Environment } from './scope.js';
import { HclError } from './syntax.js';

/** What the schema says of the place that a value is for. */
export interface Destination {
  /** It is a `dependency` field. */
  readonly takesResource: boolean;
  at(step: string | number): Destination;
}

/** The declaration of a value: as a YAML manifest would have it, with a formula for each part that needs one. */
export function toStored(value: CtyValue, destination?: Destination): Expression {
  const whole = destination?.takesResource === true ? resourceOf(value) : undefined;
  if (whole !== undefined) return { kind: 'resource', address: whole.address };
  if (value.sensitive === true) return { kind: 'secret', value: toStored(unmark(value), destination) };
  if (value.kind === 'unknown') {
    const { origin } = value;
    return (
      (origin?.kind === 'input' ? origin.expression : origin?.kind === 'code' ? origin.same : undefined) ??
      toFormula(printValue(value))
    );
  }
  // Its members may turn out to be equal, and their order is not known.
  if (value.kind === 'set' && containsUnknown(value)) return toFormula(printValue(value));
  if ('items' in value) return value.items.map((item, index) => toStored(item, destination?.at(index)));
  if (!('entries' in value)) return toPlain(value) as Expression;
  return {
    kind: 'map',
    entries: Object.fromEntries(
      Array.from(value.entries, ([key, item]) => [key, toStored(item, destination?.at(key))]),
    ),
  };
}

/** A reference to the resource whose attributes the value holds, if it holds nothing else. */
function resourceOf(value: CtyValue): OutputReference | undefined {
  const references = value.kind === 'object' ? Array.from(value.entries.values(), referenceOf) : [];
  return references.every((one) => one?.address === references[0]?.address) ? references[0] : undefined;
}

/** Throws an `HclError`. */
export function evaluateFormula(
  { text, steps }: Formula,
  inputs: ReadonlyMap<string, CtyValue>,
  given: Omit<Environment, 'lookup'>,
): CtyValue {
  const outcomes = new Map<string, CtyValue | HclError>(inputs);
  const environment: Environment = {
    ...given,
    lookup(name, at) {
      const step = Object.hasOwn(steps, name) ? steps[name] : undefined;
      const outcome =
        outcomes.get(name) ??
        (step === undefined ? new HclError('undefined-name', `There is no "${name}".`, at) : attempt(step));
      outcomes.set(name, outcome);
      if (outcome instanceof HclError) throw outcome;
      return outcome;
    },
  };
  const attempt = (step: string): CtyValue | HclError => {
    try {
      return evaluate(parseExpression({ text: step }), environment);
    } catch (error) {
      if (error instanceof HclError) return error;
      throw error;
    }
  };
  return evaluate(parseExpression({ text }), environment);
}
