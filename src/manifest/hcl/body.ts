import { suggest } from '../../model/diagnostic.js';
import { parseExpression, parseTemplate } from '../../model/hcl/parse.js';
import { textOf } from '../../model/hcl/print.js';
import {
  HclError,
  placeOf,
  type Attribute,
  type Block,
  type Body,
  type Node,
  type Spot,
} from '../../model/hcl/syntax.js';
import type { Mistakes } from './mistakes.js';

/** What a string of a JSON configuration holds. */
type Reading = 'template' | 'literal' | 'code';

/** Takes the arguments and blocks of a body one by one, in either syntax, and reports what is left over. */
export class BodyReader {
  readonly #asked = new Set<string>();
  #attributes: Attribute[];
  #blocks: Block[];

  constructor(
    private readonly body: Body,
    private readonly at: Spot,
    readonly mistakes: Mistakes,
  ) {
    this.#attributes = body.attributes.filter(({ name }) => name !== '//');
    this.#blocks = body.blocks;
  }

  /** What has not been taken. */
  get rest(): Body {
    return { ...this.body, attributes: this.#attributes, blocks: this.#blocks };
  }

  optional(name: string, reading: Reading = 'template'): Node | undefined {
    const [first, second] = this.#take(name);
    if (second)
      this.mistakes.report('syntax-error', `The argument "${name}" is set twice.`, second.at, 'Remove one of them.');
    return first && this.#read(first.value, reading);
  }

  required(name: string, reading?: Reading): Node | undefined {
    const given = this.#attributes.some((attribute) => attribute.name === name);
    if (!given) this.mistakes.report('missing-field', `The argument "${name}" is required.`, this.at, 'Add it.');
    return this.optional(name, reading);
  }

  /** All the arguments that are left. */
  attributes(reading: Reading = 'template'): Attribute[] {
    return this.#attributes.splice(0).flatMap((attribute) => {
      const value = this.#read(attribute.value, reading);
      return value === undefined ? [] : { ...attribute, value };
    });
  }

  /** `labels` is how many each must have. */
  blocks(type: string, labels = 0): Block[] {
    this.#asked.add(type);
    if (this.body.json)
      return this.#take(type).flatMap(({ at, value }) => this.#jsonBlocks({ type, at, labels: [] }, value, labels));
    const found = this.#blocks.filter((block) => block.type === type);
    this.#blocks = this.#blocks.filter((block) => block.type !== type);
    return found.filter((block) => {
      const message = `This ${type} block takes ${['no labels', 'one label', 'two labels'][labels] ?? ''}.`;
      if (block.labels.length !== labels)
        this.mistakes.report('invalid-block', message, block.at, 'Correct its first line.');
      return block.labels.length === labels;
    });
  }

  /** Reads each block of a type, and reports what `read` leaves in it. */
  each<Result>(type: string, labels: number, read: (reader: BodyReader, block: Block) => Result | undefined): Result[] {
    return this.blocks(type, labels).flatMap((block) => {
      const reader = new BodyReader(block.body, block.at, this.mistakes);
      const result = this.mistakes.attempt(() => {
        const made = read(reader, block);
        reader.#finish(`A ${type} block`);
        return made;
      });
      return result === undefined ? [] : [result];
    });
  }

  /** Takes all that is left, for a reader that knows the schema. */
  remainder(): Body {
    const { rest } = this;
    [this.#attributes, this.#blocks] = [[], []];
    return rest;
  }

  /** Takes the arguments and blocks of this name, whatever they hold, and returns their places. */
  drop(name: string): Spot[] {
    const found = [
      ...this.#attributes.filter((one) => one.name === name),
      ...this.#blocks.filter(({ type }) => type === name),
    ];
    this.#attributes = this.#attributes.filter((one) => one.name !== name);
    this.#blocks = this.#blocks.filter(({ type }) => type !== name);
    return found.map(({ at }) => at);
  }

  refuse(name: string, what: string, hint: string): void {
    for (const at of this.drop(name)) this.mistakes.unsupported(what, at, hint);
  }

  finishFile(): void {
    this.#finish('A file');
  }

  #finish(owner: string): void {
    const hint = (name: string): string =>
      this.#asked.has(name)
        ? 'An argument is written with "=", and a block without.'
        : suggest(name, [...this.#asked], 'choices');
    for (const { name, at } of this.#attributes)
      this.mistakes.report('unknown-field', `${owner} has no argument "${name}".`, at, hint(name));
    for (const { type, at } of this.#blocks)
      this.mistakes.report('unknown-field', `${owner} has no block "${type}".`, at, hint(type));
  }

  #take(name: string): Attribute[] {
    this.#asked.add(name);
    const found = this.#attributes.filter((attribute) => attribute.name === name);
    this.#attributes = this.#attributes.filter((attribute) => attribute.name !== name);
    return found;
  }

  #read(value: Node, reading: Reading): Node | undefined {
    return this.body.json && reading !== 'literal'
      ? this.mistakes.attempt(() => withStringsParsed(value, reading))
      : value;
  }

  /** Each label is a level of objects, and at any level a list stands for several. */
  #jsonBlocks(start: Omit<Block, 'body'>, node: Node, labels: number): Block[] {
    if (node.kind === 'tuple')
      return node.items.flatMap((item) => this.#jsonBlocks({ ...start, at: item.at }, item, labels));
    if (node.kind !== 'object') {
      if (node.kind !== 'literal' || node.value.kind !== 'null')
        this.mistakes.report('invalid-block', `A ${start.type} block must be a JSON object.`, node.at, 'Write { … }.');
      return [];
    }
    if (labels === 0) return [{ ...start, body: jsonBody(node) }];
    return jsonBody(node).attributes.flatMap(({ name, at, value }) =>
      this.#jsonBlocks({ ...start, at, labels: [...start.labels, name] }, value, labels - 1),
    );
  }
}

export function jsonBody(node: Node): Body {
  if (node.kind !== 'object')
    throw new HclError('syntax-error', 'The file must hold a JSON object.', node.at, 'Write { … }.');
  return {
    json: true,
    blocks: [],
    attributes: node.entries.map(({ key, value }) => ({ name: textOf(key) ?? '', at: key.at, value })),
  };
}

/** Escapes shift what is in a string, so a mistake in one has the place of the whole. */
function withStringsParsed(node: Node, reading: Reading): Node {
  const inner = (part: Node): Node => withStringsParsed(part, reading);
  if (node.kind === 'tuple') return { ...node, items: node.items.map(inner) };
  if (node.kind === 'object')
    return { ...node, entries: node.entries.map(({ key, value }) => ({ key: inner(key), value: inner(value) })) };
  const text = textOf(node);
  return text === undefined
    ? node
    : (reading === 'code' ? parseExpression : parseTemplate)({ text, place: () => placeOf(node.at) });
}
