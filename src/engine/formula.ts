import { STANDARD_FUNCTIONS } from '../manifest/hcl/functions.js';
import { CtyError } from '../model/cty/convert.js';
import { DYNAMIC, type CtyType } from '../model/cty/type.js';
import { markIf, markPaths, sensitivePaths, unknownValue, type CtyValue } from '../model/cty/value.js';
import { didYouMean } from '../model/diagnostic.js';
import { rulesAt } from '../model/diff.js';
import { referencesIn, type Expression, type Formula } from '../model/expression.js';
import { providerFunctionOf } from '../model/hcl/call.js';
import { evaluate } from '../model/hcl/evaluate.js';
import { fail } from '../model/hcl/functions/define.js';
import { fromPlain, toPlain } from '../model/hcl/plain.js';
import { evaluateFormula, toStored } from '../model/hcl/stored.js';
import { HclError, type Node } from '../model/hcl/syntax.js';
import { overlaps, type Path } from '../model/path.js';
import type { Snapshot } from '../model/record.js';
import { readNumber } from '../model/scalar.js';
import { Secrets } from '../model/secrets.js';
import { canonicalJson, isList, isMap, mapValues } from '../model/value.js';
import type { Catalog } from './catalog.js';
import { ctyTypeOf } from './schema/cty-type.js';
import { Plain, WholeResource, type Problem } from './schema/resolved.js';

// The resolver loads this only for a config that has a formula or calls a standard function.

type Lookup = (address: string) => Snapshot | undefined;

interface Surroundings {
  lookup: Lookup;
  catalog: Catalog;
  resolve(
    expression: Expression,
    lookup: Lookup,
    catalog: Catalog,
    problems: Problem[],
  ): Promise<{ value: unknown; tainted: Path[]; secrets: string[] }>;
}

interface Result {
  typed: CtyValue;
  value: unknown;
  tainted: Path[];
  secrets: string[];
  problems: Problem[];
}

function resultOf(typed: CtyValue, problems: Problem[] = []): Result {
  return { typed, value: toPlain(typed), tainted: sensitivePaths(typed), secrets: [], problems };
}

function attempt(work: () => CtyValue): Result {
  try {
    return resultOf(work());
  } catch (error) {
    if (!(error instanceof HclError)) throw error;
    const message = `${error.code === 'condition-failed' ? 'does not hold' : 'cannot be worked out'}: ${error.message}`;
    return resultOf(unknownValue(), [
      { code: error.code, message, hint: error.hint ?? 'Change what the condition tests.', path: [] },
    ]);
  }
}

export async function resolveFormula(formula: Formula, around: Surroundings): Promise<Result> {
  const { lookup, catalog } = around;
  const problems: Problem[] = [];
  const secrets = new Secrets();
  const inputs = new Map<string, CtyValue>();
  for (const [name, input] of Object.entries(formula.inputs)) {
    const resolved = await around.resolve(input, lookup, catalog, problems);
    secrets.add(resolved.secrets);
    inputs.set(name, typedInput(input, resolved.value, resolved.tainted.length > 0, around));
  }
  if (problems.length > 0) return resultOf(unknownValue(), problems);

  // Providers' functions are asynchronous. Each pass notes the calls that it needs, and the next has their answers.
  const answers = new Map<string, CtyValue | Problem>();
  for (;;) {
    const wanted = new Map<string, Expression>();
    const callProvider = (name: string, args: CtyValue[]): CtyValue => {
      const call: Expression = {
        kind: 'call',
        name: providerFunctionOf(name) ?? name,
        args: args.map((arg) => toStored(arg)),
      };
      const answer = answers.get(canonicalJson(call));
      if (answer === undefined) wanted.set(canonicalJson(call), call);
      if (answer === undefined || !('message' in answer)) return answer ?? unknownValue();
      // `try` must not pass over this one.
      if (answer.code === 'unknown-function') problems.push(answer);
      return fail(answer.message.replace(/^calls \S+, which failed: |\.$/g, ''));
    };
    const result = attempt(() => evaluateFormula(formula, inputs, { functions: STANDARD_FUNCTIONS, callProvider }));
    if (wanted.size === 0) {
      const masked = (problems.length > 0 ? problems.slice(0, 1) : result.problems).map((problem) => ({
        ...problem,
        message: secrets.mask(problem.message),
      }));
      return { ...result, problems: masked, secrets: result.tainted.length > 0 ? secrets.within(result.value) : [] };
    }
    for (const [key, call] of wanted) {
      const failures: Problem[] = [];
      const { value } = await around.resolve(call, lookup, catalog, failures);
      answers.set(key, failures[0] ?? fromPlain(value));
    }
  }
}

/** With its type from the schema, and a mark on just those parts that are secret. */
function typedInput(input: Expression, value: unknown, secret: boolean, { lookup, catalog }: Surroundings): CtyValue {
  const reference = referencesIn(input)[0]?.reference;
  if (reference?.kind !== 'output' || reference !== input) return markIf(secret, fromPlain(value));
  const { address, path, of } = reference;
  const whole = catalog.find(address)?.[of ?? 'outputs'];
  const type = whole && ctyTypeOf(rulesAt(whole, path));
  const hidden = lookup(address)?.[of === 'config' ? 'secretConfig' : 'secretOutputs'] ?? [];
  return markPaths(
    fromPlain(value, type),
    hidden.filter((one) => overlaps(one, path)).map((one) => one.slice(path.length)),
  );
}

/** A call of one of Terraform's functions through `$fn`. */
export function callStandard(name: string, args: unknown[]): Result {
  const parameters = name.includes('::') ? undefined : STANDARD_FUNCTIONS.get(name)?.parameters;
  const refuse = (code: string, message: string, hint: string): Result =>
    resultOf(unknownValue(), [{ code, message, hint, path: [] }]);
  if (parameters === undefined) {
    const hint =
      didYouMean(name, [...STANDARD_FUNCTIONS.keys()]) ?? 'The functions that $fn can call are listed in docs/hcl.md.';
    return refuse('unknown-function', `calls "${name}", and there is no such function.`, hint);
  }
  const at = { source: { text: '' }, offset: 0 };
  try {
    const nodes = args.map((arg, index): Node => {
      const type = (parameters[index] ?? parameters.at(-1))?.type ?? DYNAMIC;
      return { kind: 'literal', at, value: fromPlain(readPlain(arg, type)) };
    });
    return attempt(() =>
      evaluate(
        { kind: 'call', at, name, args: nodes },
        { functions: STANDARD_FUNCTIONS, lookup: () => unknownValue() },
      ),
    );
  } catch (error) {
    if (!(error instanceof CtyError)) throw error;
    return refuse('function-failed', `calls ${name} with ${error.problem}.`, 'Correct "args".');
  }
}

/** Reads the unquoted scalars of YAML as the parameter asks. */
function readPlain(value: unknown, type: CtyType): unknown {
  const inner = (part: unknown): unknown => readPlain(part, 'element' in type ? type.element : DYNAMIC);
  if (isList(value)) return value.map(inner);
  if (isMap(value)) return mapValues(value, inner);
  if (value instanceof WholeResource) fail(`the whole of ${value.address}, where one output is needed`);
  if (!(value instanceof Plain)) return value;
  if (type.kind === 'string') return value.text;
  if (/^(?:true|false)$/i.test(value.text)) return /^t/i.test(value.text);
  return (
    (type.kind === 'number' ? readNumber(value.text) : undefined) ??
    fail('a value that can be read in two ways, and needs quotes')
  );
}
