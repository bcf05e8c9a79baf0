import { formatNumber } from '../cty/number.js';
import { isCollectionType, type CtyType } from '../cty/type.js';
import { unmark, type CtyValue, type Origin } from '../cty/value.js';
import { SPLAT_ITEM, type Node } from './syntax.js';

/** HCL on one line, with gaps for what is not known yet. */
export type Code = (string | Origin)[];

const ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '"': '\\"', '\\': '\\\\' };

/** A `$` at the end is escaped too, since an interpolation may follow it. */
function escapeText(text: string): string {
  return text
    .replace(
      /["\\\p{Cc}]|[$%](?=[$%]\{|$)/gu,
      (char) => ESCAPES[char] ?? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
    )
    .replace(/[$%]\{/g, (opening) => opening.charAt(0) + opening);
}

export const printText = (text: string): string => `"${escapeText(text)}"`;

export function printKey(key: string): string {
  return /^[A-Za-z_][\w-]*$/.test(key) && key !== 'for' ? key : printText(key);
}

export function printType(type: CtyType): string {
  if (isCollectionType(type)) return `${type.kind}(${printType(type.element)})`;
  if (type.kind === 'tuple') return `tuple([${type.elements.map(printType).join(', ')}])`;
  if (type.kind !== 'object') return type.kind === 'dynamic' ? 'any' : type.kind;
  const attributes = Array.from(type.attributes, ([name, inner]) => {
    return `${printKey(name)} = ${type.optional.has(name) ? `optional(${printType(inner)})` : printType(inner)}`;
  });
  return `object({${attributes.join(', ')}})`;
}

const listed = (items: Code[]): Code => items.flatMap((item, index) => (index === 0 ? item : [', ', ...item]));

/** Code that gives the value back, with its type and its marks. */
export function printValue(value: CtyValue): Code {
  if (value.sensitive === true) {
    // As an input, the text is one that the engine knows to keep out of messages.
    if (value.kind === 'string') return [{ kind: 'input', expression: { kind: 'secret', value: value.value } }];
    return ['sensitive(', ...printValue(unmark(value)), ')'];
  }
  const typed = (code: Code): Code =>
    ['dynamic', 'tuple', 'object'].includes(
      value.kind === 'null' && value.type.kind !== 'dynamic' ? '' : value.type.kind,
    )
      ? code
      : ['convert(', ...code, `, ${printType(value.type)})`];
  switch (value.kind) {
    case 'unknown':
      return [value.origin ?? { kind: 'input', expression: { kind: 'invalid' } }];
    case 'string':
      return [printText(value.value)];
    case 'bool':
      return [String(value.value)];
    case 'number':
      return [formatNumber(value.value).replace(/^\+?(-?)Inf$/, '($11 / 0)')];
    case 'null':
      return typed(['null']);
    case 'map':
    case 'object':
      return typed([
        '{',
        ...listed(Array.from(value.entries, ([key, item]) => [`${printKey(key)} = `, ...printValue(item)])),
        '}',
      ]);
    default:
      return typed(['[', ...listed(value.items.map(printValue)), ']']);
  }
}

/** Gives the code to print in place of a part, if any. `bound` has the names that are bound around it. */
type Replace = (node: Node, bound: ReadonlySet<string>) => Code | undefined;

/** Prints an expression. The variables of `for` get a prefix, so that they cannot hide a name that `replace` gave. */
export function printNode(
  root: Node,
  replace: Replace = () => undefined,
  bound: ReadonlySet<string> = new Set(),
): Code {
  const part = (node: Node, names = bound): Code => replace(node, names) ?? printNode(node, replace, names);
  const enclosed = (node: Node, names = bound): Code => {
    const code = replace(node, names);
    const tight =
      code === undefined
        ? !['unary', 'binary', 'conditional'].includes(node.kind)
        : code.length === 1 && typeof code[0] !== 'string';
    const inner = code ?? printNode(node, replace, names);
    return tight ? inner : ['(', ...inner, ')'];
  };
  const variable = (name: string): string => (name === SPLAT_ITEM ? '' : `for_${name}`);

  switch (root.kind) {
    case 'literal':
      return printValue(root.value);
    case 'name':
      return [bound.has(root.name) ? variable(root.name) : root.name];
    case 'group':
      return ['(', ...part(root.of), ')'];
    case 'attribute':
      return [...enclosed(root.of), `.${root.name}`];
    case 'index':
      return [
        ...enclosed(root.of),
        ...(root.dotted ? ['.', ...printNode(root.key), ' '] : ['[', ...part(root.key), ']']),
      ];
    case 'splat':
      return [
        ...enclosed(root.of),
        root.dotted ? '.*' : '[*]',
        ...printNode(root.each, replace, new Set([...bound, SPLAT_ITEM])),
      ];
    case 'call': {
      const args = root.args.map((arg, index) => (root.name === 'convert' && index === 1 ? printNode(arg) : part(arg)));
      return [`${root.name}(`, ...listed(args), root.expand ? ' ...)' : ')'];
    }
    case 'unary':
      return [root.operator, ...enclosed(root.of)];
    case 'binary':
      return [...enclosed(root.left), ` ${root.operator} `, ...enclosed(root.right)];
    case 'conditional':
      return [...enclosed(root.condition), ' ? ', ...part(root.yes), ' : ', ...part(root.no)];
    case 'tuple':
      return ['[', ...listed(root.items.map((item) => part(item))), ']'];
    case 'object':
      return [
        '{',
        ...listed(
          root.entries.map(({ key, value }) => [
            ...(textOf(key) === undefined ? ['(', ...part(key), ')'] : printNode(key)),
            ' = ',
            ...part(value),
          ]),
        ),
        '}',
      ];
    case 'template': {
      const parts = root.parts.flatMap((one) =>
        textOf(one) === undefined ? ['${', ...part(one), '}'] : escapeText(textOf(one) ?? ''),
      );
      // With nothing beside it, an interpolation would keep its type.
      const alone = root.parts.filter((one) => textOf(one) !== '').length === 1;
      return ['"', ...parts, alone ? '${""}"' : '"'];
    }
    case 'for': {
      const names = root.keyName === undefined ? [root.valueName] : [root.keyName, root.valueName];
      const inner = new Set([...bound, ...names]);
      return [
        `${root.key ? '{' : '['}for ${names.map(variable).join(', ')} in `,
        ...enclosed(root.of),
        ' : ',
        ...(root.key ? [...part(root.key, inner), ' => '] : []),
        ...part(root.value, inner),
        root.grouped ? ' ...' : '',
        ...(root.when ? [' if ', ...part(root.when, inner)] : []),
        root.key ? '}' : ']',
      ];
    }
  }
}

/** The text of a plain string literal. */
export function textOf(node: Node): string | undefined {
  return node.kind === 'literal' && node.value.kind === 'string' && !node.value.sensitive
    ? node.value.value
    : undefined;
}
