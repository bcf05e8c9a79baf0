import type { Address } from './address.js';
import type { Path } from './path.js';
import { mapValues } from './value.js';

/**
 * A config value as it was declared, before references are resolved. It is JSON and is stored as it is, so its shape
 * is part of the store's format. Bare strings, numbers, booleans and null are literals of exactly that type.
 */
export type Expression =
  | null
  | boolean
  | number
  | string
  | Expression[]
  | MapExpression
  | PlainScalar
  | OutputReference
  | ResourceReference
  | Template
  | FunctionCall
  | Formula
  | Secret
  | Invalid;

export interface MapExpression {
  kind: 'map';
  entries: Record<string, Expression>;
}

/**
 * An unquoted scalar that YAML or JSON would read as a number or a boolean, such as `1.10`, `0755` or `True`.
 * Its text is kept because the field's schema decides how it is read.
 */
export interface PlainScalar {
  kind: 'plain';
  text: string;
}

export interface OutputReference {
  kind: 'output';
  address: Address;
  path: Path;
  /** In HCL a resource's config fields are attributes too. */
  of?: 'config';
}

/** A whole resource, for a `dependency` field. */
export interface ResourceReference {
  kind: 'resource';
  address: Address;
}

export interface Template {
  kind: 'template';
  parts: (string | OutputReference)[];
}

/** `name` is `provider/function`, or a standard function's bare name. */
export interface FunctionCall {
  kind: 'call';
  name: string;
  args: Expression[];
}

/**
 * What remains of an HCL expression that waits on outputs. It is kept as text, so that its meaning is the language's
 * and no syntax tree is part of the store's format. Variables, locals and files have been put in already.
 */
export interface Formula {
  kind: 'formula';
  /** An HCL expression, which may use the names of the steps and the inputs. */
  text: string;
  /** More such expressions. Each is evaluated at most once, and only if it is needed. */
  steps: Record<string, string>;
  inputs: Record<string, Expression>;
}

/** A value that is secret wherever it goes, such as a password that an owner passed to its subresource. */
export interface Secret {
  kind: 'secret';
  value: Expression;
}

/** Stands where a mistake was already reported, so that the rest of the manifest can still be checked. */
export interface Invalid {
  kind: 'invalid';
}

export type Reference = OutputReference | ResourceReference;
type Node = Exclude<Expression, null | boolean | number | string | Expression[]>;

/** Calls `visit` for each tagged node, inner ones first, with the path of the config field that holds it. */
export function forEachNode(expression: Expression, visit: (node: Node, at: Path) => void, at: Path = []): void {
  if (typeof expression !== 'object' || expression === null) return;
  if (Array.isArray(expression)) {
    expression.forEach((item, index) => forEachNode(item, visit, [...at, index]));
    return;
  }
  if (expression.kind === 'map') {
    for (const [key, item] of Object.entries(expression.entries)) forEachNode(item, visit, [...at, key]);
  } else {
    for (const operand of operandsOf(expression)) forEachNode(operand, (node) => visit(node, at));
  }
  visit(expression, at);
}

function operandsOf(node: Node): Expression[] {
  if (node.kind === 'template') return node.parts;
  if (node.kind === 'call') return node.args;
  if (node.kind === 'formula') return Object.values(node.inputs);
  return node.kind === 'secret' ? [node.value] : [];
}

export function referencesIn(expression: Expression): { reference: Reference; at: Path }[] {
  const found: { reference: Reference; at: Path }[] = [];
  forEachNode(expression, (node, at) => {
    if (node.kind === 'output' || node.kind === 'resource') found.push({ reference: node, at });
  });
  return found;
}

/** A copy in which every reference has gone through `rename`. */
export function renameReferences(expression: Expression, rename: (address: Address) => Address): Expression {
  if (typeof expression !== 'object' || expression === null) return expression;
  const inner = (item: Expression): Expression => renameReferences(item, rename);
  if (Array.isArray(expression)) return expression.map(inner);
  switch (expression.kind) {
    case 'map':
      return { kind: 'map', entries: mapValues(expression.entries, inner) };
    case 'output':
    case 'resource':
      return { ...expression, address: rename(expression.address) };
    case 'template':
      return { kind: 'template', parts: expression.parts.map(inner) as Template['parts'] };
    case 'call':
      return { ...expression, args: expression.args.map(inner) };
    case 'formula':
      return { ...expression, inputs: mapValues(expression.inputs, inner) };
    case 'secret':
      return { kind: 'secret', value: inner(expression.value) };
    case 'plain':
    case 'invalid':
      return expression;
  }
}
