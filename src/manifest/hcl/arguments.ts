import { numberValue } from '../../model/cty/value.js';
import { suggest } from '../../model/diagnostic.js';
import { textNode } from '../../model/hcl/parse-template.js';
import { textOf } from '../../model/hcl/print.js';
import type { Block, Body, Node, NodeOf, Spot } from '../../model/hcl/syntax.js';
import type { Path } from '../../model/path.js';
import type { Field } from '../../model/planner.js';
import { fieldName } from './attributes.js';
import { invalid, labelOf } from './blocks.js';
import { BodyReader } from './body.js';
import type { Mistakes } from './mistakes.js';

/** Blocks of one type: one that was written out, or a list of those that a `dynamic` block makes. */
interface Repeat {
  at: Spot;
  node: Node;
  dynamic: boolean;
}

/**
 * The body of a resource as one object expression. Nested blocks become lists, maps or objects, as the schema has them,
 * and a `dynamic` block becomes a `for`, so that it can wait for an output like any other expression.
 */
export function argumentsOf(body: Body, at: Spot, field: Field, mistakes: Mistakes): NodeOf<'object'> {
  const reader = new BodyReader(body, at, mistakes);
  const repeats = new Map<string, Repeat[]>();
  const add = (type: string, repeat: Repeat): unknown => repeats.get(type)?.push(repeat) ?? repeats.set(type, [repeat]);
  const fieldAt = (name: string): Field => field.at(fieldName(name, field));

  if (!body.json || field.at('dynamic').kind === 'unknown')
    reader.each('dynamic', 1, (inner, block) =>
      add(labelOf(block), dynamicBlock(inner, block, fieldAt(labelOf(block)))),
    );
  const written = body.json
    ? body.attributes.filter(({ name, value }) => holdsBlocks(fieldAt(name), value)).map(({ name }) => name)
    : [];
  for (const type of new Set([...written, ...reader.rest.blocks.map((block) => block.type)])) {
    const part = fieldAt(type);
    for (const block of reader.blocks(type, part.kind === 'map' ? 1 : 0)) {
      const [label] = block.labels;
      add(type, {
        at: block.at,
        dynamic: false,
        node: oneBlock(block, label === undefined ? undefined : textNode(label, block.at), part, mistakes),
      });
    }
  }

  const entries = reader
    .attributes()
    .map(({ name, at: nameAt, value }) => ({ key: textNode(fieldName(name, field), nameAt), value }));
  for (const [type, all] of repeats) {
    const inOrder = all.toSorted((a, b) => a.at.offset - b.at.offset);
    const key = textNode(fieldName(type, field), inOrder[0]?.at ?? at);
    if (entries.some((entry) => textOf(entry.key) === textOf(key)))
      mistakes.report(
        'invalid-block',
        `"${type}" is given both as an argument and as a block.`,
        key.at,
        'Remove one of them.',
      );
    else entries.push({ key, value: joined(inOrder, fieldAt(type), key.at) });
  }
  // The engine would say this too, but only of a block that has instances.
  const known = entries.filter(({ key }) => {
    const name = textOf(key) ?? '';
    const unknown = field.kind === 'object' && field.at(name).kind === 'unknown';
    if (unknown)
      mistakes.report(
        'unknown-field',
        `There is no argument or block "${name}" here.`,
        key.at,
        suggest(name, field.names, 'choices'),
      );
    return !unknown;
  });
  return { kind: 'object', at, entries: known };
}

/** JSON does not tell a block from an argument. Where objects are wanted and given, either reading gives the same. */
function holdsBlocks(field: Field, value: Node): boolean {
  if (field.kind === 'object') return value.kind === 'object';
  const items = value.kind === 'tuple' ? value.items : [value];
  return (
    field.kind === 'list' &&
    field.at(0).kind === 'object' &&
    items.length > 0 &&
    items.every(({ kind }) => kind === 'object')
  );
}

function oneBlock({ body, at }: Block, label: Node | undefined, field: Field, mistakes: Mistakes): Node {
  const value = argumentsOf(body, at, field.kind === 'list' || field.kind === 'map' ? field.at(0) : field, mistakes);
  return label === undefined ? value : { kind: 'object', at, entries: [{ key: label, value }] };
}

/** `[for key, value in …: [for iterator in [{ key = key, value = value }]: content][0]]` */
function dynamicBlock(reader: BodyReader, block: Block, field: Field): Repeat {
  const { at } = block;
  const of = reader.required('for_each') ?? { kind: 'tuple', at, items: [] };
  const iterator = reader.optional('iterator', 'code') ?? { kind: 'name', at, name: labelOf(block) };
  const labels = reader.optional('labels');
  const [content, second] = reader.blocks('content');
  if (iterator.kind !== 'name') throw invalid('An iterator is a plain name.', iterator, 'Write it without quotes.');
  if (content === undefined || second !== undefined)
    throw invalid('A dynamic block needs exactly one content block.', block, 'Write content { … }.');
  if ((labels === undefined) === (field.kind === 'map'))
    throw invalid(`These blocks take ${labels ? 'no labels' : 'one label'}.`, block, 'Correct "labels".');

  const first = (list: Node): Node => ({
    kind: 'index',
    at,
    of: list,
    key: { kind: 'literal', at, value: numberValue(0) },
  });
  const [keyName, valueName] = [`${iterator.name}--key`, `${iterator.name}--value`];
  const pair = Object.entries({ key: keyName, value: valueName }).map(([key, name]) => ({
    key: textNode(key, at),
    value: { kind: 'name', at, name } as const,
  }));
  const value = oneBlock(content, labels && first(labels), field, reader.mistakes);
  const bound: Node = {
    kind: 'for',
    at,
    valueName: iterator.name,
    of: { kind: 'tuple', at, items: [{ kind: 'object', at, entries: pair }] },
    value,
  };
  return { at, dynamic: true, node: { kind: 'for', at, keyName, valueName, of, value: first(bound) } };
}

function joined(repeats: Repeat[], field: Field, at: Spot): Node {
  const call = (name: string, args: Node[], expand = false): Node => ({ kind: 'call', at, name, args, expand });
  const tuple = (items: Node[]): Node => ({ kind: 'tuple', at, items });
  const [only] = repeats;
  if (field.kind === 'object' && repeats.length === 1 && only?.dynamic === false) return only.node;
  const list = repeats.some(({ dynamic }) => dynamic)
    ? call(
        'concat',
        repeats.map(({ node, dynamic }) => (dynamic ? node : tuple([node]))),
      )
    : tuple(repeats.map(({ node }) => node));
  if (field.kind === 'map') return call('merge', [list], true);
  return field.kind === 'object' ? call('one', [list]) : list;
}

/** The place of the part at `path`, or of its key; or that of the nearest expression around it. */
export function spotIn(node: Node, [step, ...rest]: Path, part?: 'key'): Spot {
  const entry = node.kind === 'object' ? node.entries.find(({ key }) => textOf(key) === step) : undefined;
  if (entry && rest.length === 0 && part === 'key') return entry.key.at;
  const inner = node.kind === 'tuple' && typeof step === 'number' ? node.items[step] : entry?.value;
  return inner === undefined ? node.at : spotIn(inner, rest, part);
}
