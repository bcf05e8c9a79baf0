import { convert } from '../cty/convert.js';
import { BOOL, DYNAMIC, NUMBER, STRING, objectType, tupleType, withoutOptional, type CtyType } from '../cty/type.js';
import { childrenOf, markIf, objectValue, tupleValue, type CtyValue } from '../cty/value.js';
import { convertWhenTyped, pendingCode } from './pending.js';
import { printNode, printValue, textOf } from './print.js';
import { HclError, type Node } from './syntax.js';

/** A type as a variable declares it, with the defaults of its optional attributes. */
export interface Constraint {
  type: CtyType;
  node: Node;
  /** By attribute or position; under `EACH` for a collection. Only those that have a default somewhere in them. */
  inner: Map<string | number, Constraint>;
  /** What an optional attribute is when it is null or not given. */
  fallback?: CtyValue;
}

const EACH = -1;
const PRIMITIVES = new Map([STRING, NUMBER, BOOL].map((type): [string, CtyType] => [type.kind, type])).set(
  'any',
  DYNAMIC,
);

/** `constant` evaluates a default, and converts it with the function that it is given. */
type Constant = (node: Node, fit: (value: CtyValue) => CtyValue) => CtyValue;

export function readConstraint(node: Node, constant: Constant): Constraint {
  const made = (type: CtyType, parts: (readonly [string | number, Constraint])[] = []): Constraint => ({
    type,
    node,
    inner: new Map(parts.filter(([, part]) => part.fallback !== undefined || part.inner.size > 0)),
  });
  const primitive = node.kind === 'name' ? PRIMITIVES.get(node.name) : undefined;
  if (primitive !== undefined) return made(primitive);

  const [name, argument] = node.kind === 'call' && node.args.length === 1 ? [node.name, node.args[0]] : [];
  if (argument !== undefined && (name === 'list' || name === 'set' || name === 'map')) {
    const element = readConstraint(argument, constant);
    return made({ kind: name, element: element.type }, [[EACH, element]]);
  }
  if (name === 'tuple' && argument?.kind === 'tuple') {
    const elements = argument.items.map((item) => readConstraint(item, constant));
    return made(tupleType(elements.map(({ type }) => type)), [...elements.entries()]);
  }
  if (name !== 'object' || argument?.kind !== 'object') throw notAType(node);
  const attributes = argument.entries.map(({ key, value }) => {
    const attribute = textOf(key);
    if (attribute === undefined) throw notAType(key);
    return [attribute, readAttribute(value, constant), value.kind === 'call' && value.name === 'optional'] as const;
  });
  const optional = attributes.flatMap(([attribute, , isOptional]) => (isOptional ? attribute : []));
  const type = objectType(
    attributes.map(([attribute, part]) => [attribute, part.type] as const),
    optional,
  );
  return made(
    type,
    attributes.map(([attribute, part]) => [attribute, part] as const),
  );
}

function readAttribute(node: Node, constant: Constant): Constraint {
  if (node.kind !== 'call' || node.name !== 'optional') return readConstraint(node, constant);
  const [type, fallback, extra] = node.args;
  if (type === undefined || extra !== undefined) throw notAType(node);
  const constraint = readConstraint(type, constant);
  return { ...constraint, fallback: fallback && constant(fallback, (value) => convert(value, constraint.type)) };
}

function notAType({ at }: Node): HclError {
  const hint =
    'A type is string, number, bool, any, list(…), set(…), map(…), tuple([…]) or object({…}), without quotes.';
  return new HclError('invalid-type', 'This is not a type.', at, hint);
}

/** Fills in defaults and converts. Throws a `CtyError`. */
export function conform(value: CtyValue, constraint: Constraint): CtyValue {
  return convertWhenTyped(withDefaults(value, constraint), constraint.type);
}

function withDefaults(value: CtyValue, constraint: Constraint): CtyValue {
  const { inner, type } = constraint;
  if (inner.size === 0) return value;
  if (value.kind === 'unknown' && value.origin !== undefined) {
    const code = ['convert(', ...printValue(value), ', ', ...printNode(constraint.node), ')'];
    return markIf(value.sensitive, pendingCode(withoutOptional(type), code));
  }
  if (!('items' in value || 'entries' in value)) return value;
  const parts = new Map(childrenOf(value));
  if ('entries' in value) {
    for (const [name, { fallback }] of inner)
      if (fallback !== undefined) parts.set(name, orElse(parts.get(name), fallback));
  }
  const filled = Array.from(parts, ([step, part]) => {
    const own = inner.get(EACH) ?? inner.get(step);
    return [String(step), own === undefined ? part : withDefaults(part, own)] as const;
  });
  return markIf(value.sensitive, 'items' in value ? tupleValue(filled.map(([, part]) => part)) : objectValue(filled));
}

function orElse(given: CtyValue | undefined, fallback: CtyValue): CtyValue {
  if (given === undefined || given.kind === 'null') return fallback;
  if (given.kind !== 'unknown' || given.origin === undefined) return given;
  const code = ['holdfast::default(', ...printValue(given), ', ', ...printValue(fallback), ')'];
  return markIf(given.sensitive, pendingCode(given.type, code));
}
