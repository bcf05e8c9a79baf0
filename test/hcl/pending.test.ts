import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { STANDARD_FUNCTIONS } from '../../src/manifest/hcl/functions.js';
import { STRING } from '../../src/model/cty/type.js';
import { markIf, objectValue, stringValue, unknownValue } from '../../src/model/cty/value.js';
import { referencesIn } from '../../src/model/expression.js';
import { evaluate } from '../../src/model/hcl/evaluate.js';
import { parseExpression } from '../../src/model/hcl/parse.js';
import { pending, toFormula } from '../../src/model/hcl/pending.js';
import { printValue } from '../../src/model/hcl/print.js';
import { evaluateFormula, toStored } from '../../src/model/hcl/stored.js';
import { HclError, innerNodes } from '../../src/model/hcl/syntax.js';
import { generateExpressions } from './generator.js';
import { EXPRESSIONS, openOracle, outcomeOf } from './oracle.js';

let oracle;
beforeAll(async () => void (oracle = await openOracle()));
afterAll(() => oracle.terraform.remove());

const output = (address, type) =>
  pending(type, { kind: 'input', expression: { kind: 'output', address, path: ['id'] } });

/** Turns some of an expression's constants into outputs of resources, and returns what those will be. */
function hideParts(root, random) {
  const values = new Map();
  (function visit(node) {
    const isConstant =
      node.kind === 'literal' ||
      (node.kind === 'attribute' &&
        node.of.name === 'local' &&
        node.name in { list: 1, set: 1, map: 1, obj: 1, rows: 1 });
    if (!isConstant)
      return innerNodes(node).forEach((inner) => (node.dotted && inner.node === node.key) || visit(inner.node));
    const value = evaluate(node, oracle.environment);
    // A bare null has no type that an output could have.
    if (random.next().value > 0 || value.kind === 'null') return;
    const address = `a/b/${values.size}`;
    values.set(address, value);
    Object.assign(node, { kind: 'literal', value: output(address, value.type) });
  })(root);
  return values;
}

test('an expression that is stored and finished later gives what it would have given at once', () => {
  const seed = Number(process.env.SEED ?? 2);
  const texts = [...EXPRESSIONS, ...EXPRESSIONS, ...EXPRESSIONS, ...generateExpressions(1500, seed)].filter(
    (text) => !/templatestring|bcrypt/.test(text),
  );
  const random = fc.sample(fc.noBias(fc.nat(2)), { seed, numRuns: 50_000 }).values();
  const differences = [];
  let stored = 0;
  for (const text of texts) {
    const expected = oracle.ours(text);
    if (expected === 'error') continue;
    const node = parseExpression({ text });
    const values = hideParts(node, random);
    let formula;
    try {
      formula = JSON.parse(JSON.stringify(toFormula(printValue(evaluate(node, oracle.environment)))));
    } catch (error) {
      if (error.code !== 'unsupported') differences.push(`${text} FAILS AT FIRST ${error.message}`);
      continue;
    }
    const finish = (known) => {
      const valueOf = (input) =>
        input.kind === 'secret' ? markIf(true, stringValue(input.value)) : known(values.get(input.address));
      const inputs = new Map(Object.entries(formula.inputs).map(([name, input]) => [name, valueOf(input)]));
      return evaluateFormula(formula, inputs, { functions: STANDARD_FUNCTIONS });
    };
    const [planned, applied] = [
      outcomeOf(() => finish(({ type }) => unknownValue(type))),
      outcomeOf(() => finish((value) => value)),
    ];
    if (applied !== expected || planned === 'error')
      differences.push(
        `${text} AS ${JSON.stringify([formula.text, formula.steps])} GIVES ${planned} THEN ${applied} NOT ${expected}`,
      );
    if (referencesIn(formula).length > 0) stored++;
  }
  expect(differences.join('\n')).toBe('');
  expect(stored).toBeGreaterThan(1000);
});

const store = (text) => {
  const servers = objectValue({
    a: objectValue({ id: output('x/y/a', STRING) }),
    b: objectValue({ id: output('x/y/b', STRING) }),
  });
  return toStored(evaluate(parseExpression({ text }), { ...oracle.environment, lookup: () => servers }));
};
const [a, b] = ['a', 'b'].map((name) => ({ kind: 'output', address: `x/y/${name}`, path: ['id'] }));

test('what YAML could say is stored as YAML would be, and depends only on what it reads', () => {
  expect(store('{ for k, v in servers : k => v.id }["b"]')).toEqual(b);
  expect(store('lookup(merge({ z = 1 }, servers), "a").id')).toEqual(a);
  expect(store('values(servers)[*].id')).toEqual([a, b]);
  expect(store('"http://${try(servers.b.id, "none")}/"')).toEqual({ kind: 'template', parts: ['http://', b, '/'] });
});

test('a formula is plain HCL over named inputs and steps', () => {
  expect(store('[for part in split(".", upper(servers.a.id)) : "${part}-${1 + 1}"]')).toEqual({
    kind: 'formula',
    text: '[for for_part in step_0 : "${for_part}-${2}"]',
    steps: { step_0: 'split(".", step_1)', step_1: 'upper(input_0)' },
    inputs: { input_0: a },
  });
});

test('a function that reads the machine is not put off until a worker runs it', () => {
  for (const text of ['file(servers.a.id)', '[for x in split(",", servers.a.id) : uuid()]'])
    expect(() => store(text)).toThrow(HclError);
});
