import { DYNAMIC } from '../../model/cty/type.js';
import { markIf, objectValue, stringValue, tupleValue, type CtyValue } from '../../model/cty/value.js';
import type { Manifest } from '../../model/declaration.js';
import type { Diagnostic } from '../../model/diagnostic.js';
import type { Expression } from '../../model/expression.js';
import { evaluate } from '../../model/hcl/evaluate.js';
import { pending } from '../../model/hcl/pending.js';
import { fromPlain } from '../../model/hcl/plain.js';
import type { Environment } from '../../model/hcl/scope.js';
import { toStored } from '../../model/hcl/stored.js';
import type { Node } from '../../model/hcl/syntax.js';
import type { Path } from '../../model/path.js';
import { mapValues } from '../../model/value.js';
import { Mistakes } from './mistakes.js';
import { INVALID } from './round.js';

/** Makes a YAML manifest's `$fn` calls of the functions that read the machine, which no worker could make later. */
export function makeLocalCalls(manifest: Manifest, functions: Environment['functions']): Diagnostic[] {
  const mistakes = new Mistakes();

  function visit(expression: Expression, path: Path): Expression {
    if (typeof expression !== 'object' || expression === null) return expression;
    if (Array.isArray(expression)) return expression.map((item, index) => visit(item, [...path, index]));
    if (expression.kind === 'map')
      return { ...expression, entries: mapValues(expression.entries, (item, key) => visit(item, [...path, key])) };
    if (expression.kind !== 'call') return expression;
    const { name } = expression;
    const given = expression.args.map((arg) => visit(arg, path));
    if (functions.get(name)?.local !== true) return { ...expression, args: given };
    const at = { source: { text: '', place: () => manifest.locate(path) }, offset: 0 };
    const args = given.map((arg): Node => ({ kind: 'literal', at, value: valueOf(arg) }));
    const environment = { functions, keepsOrigins: true, lookup: () => INVALID };
    return toStored(mistakes.attempt(() => evaluate({ kind: 'call', at, name, args }, environment)) ?? INVALID);
  }

  manifest.declaration.config = visit(manifest.declaration.config, ['config']);
  return mistakes.all;
}

function valueOf(expression: Expression): CtyValue {
  if (typeof expression !== 'object' || expression === null) return fromPlain(expression);
  if (Array.isArray(expression)) return tupleValue(expression.map(valueOf));
  if (expression.kind === 'map') return objectValue(mapValues(expression.entries, valueOf));
  if (expression.kind === 'secret') return markIf(true, valueOf(expression.value));
  return expression.kind === 'plain' ? stringValue(expression.text) : pending(DYNAMIC, { kind: 'input', expression });
}
