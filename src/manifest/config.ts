import { canonicalProvider, isIdentifier } from '../model/address.js';
import type { Expression } from '../model/expression.js';
import { LIMITS } from '../model/limits.js';
import { interpolate } from './interpolation.js';
import { quote, refuse, type Reading } from './reading.js';
import { isReferenceMap, isSlipOf, OR_LITERAL, readRef, readReferenceMap, reportNearReference } from './references.js';
import {
  sharedPart,
  textOf,
  TOO_DEEP,
  TOO_LARGE,
  valueOf,
  type Entry,
  type ListNode,
  type MapNode,
  type Mistake,
  type Node,
} from './tree.js';

const DIRECTIVES = ['$ref', '$literal', '$env', '$file', '$fn'];
const INVALID: Expression = { kind: 'invalid' };
const NOT_A_MAP: Mistake = {
  code: 'invalid-manifest',
  message: 'config must be a map of fields.',
  hint: 'Write each field as "key: value", indented below "config:".',
};

export function readConfig(reading: Reading, node: Node | undefined): Expression {
  if (node === undefined) return { kind: 'map', entries: {} };
  const reader = new ConfigReader(reading);
  const config = reader.read(node, false);
  const tooLarge = reader.bytes > LIMITS.valueBytes;
  const kind = typeof config === 'object' && config !== null && !Array.isArray(config) ? config.kind : undefined;
  if (!tooLarge && (kind === 'map' || kind === 'output' || kind === 'call' || kind === 'invalid')) return config;
  refuse(reading, node, ['config'], tooLarge ? TOO_LARGE : NOT_A_MAP);
  return INVALID;
}

/** A bare value where its text can be had back from it; otherwise the text, for the field's schema to read. */
function plainScalar(text: string): Expression {
  if (text === 'true' || text === 'false') return text === 'true';
  const number = Number(text);
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER && String(number) === text ? number : { kind: 'plain', text };
}

class ConfigReader {
  /** The size of what has been read, as JSON without escapes. */
  bytes = 0;
  private readonly steps: (string | number)[] = ['config'];
  /** Aliased values that were read already. Each still counts towards the size, but takes no more memory. */
  private shared?: Map<object, { value: Expression; literal: boolean; depth: number; bytes: number }>;

  constructor(private readonly reading: Reading) {}

  read(node: Node, literal: boolean): Expression {
    if (this.bytes > LIMITS.valueBytes || node.kind === 'invalid') return INVALID;
    if (node.kind === 'list' || node.kind === 'map') return this.readOnce(node, literal);
    this.bytes += node.kind === 'string' ? Buffer.byteLength(node.text) + 3 : node.text.length + 1;
    if (node.kind === 'string') return literal ? node.text : interpolate(this.reading, node, this.steps);
    if (node.kind === 'null') return null;
    return node.kind === 'plain' ? plainScalar(node.text) : Number(node.text);
  }

  private readOnce(node: ListNode | MapNode, literal: boolean): Expression {
    const part = sharedPart(node);
    const { bytes, steps } = this;
    const known = part && this.shared?.get(part);
    if (known?.literal === literal && known.depth >= steps.length) {
      this.bytes += known.bytes;
      return known.value;
    }
    const value = this.collection(node, literal);
    if (part) (this.shared ??= new Map()).set(part, { value, literal, depth: steps.length, bytes: this.bytes - bytes });
    return value;
  }

  private collection(node: ListNode | MapNode, literal: boolean): Expression {
    if (this.steps.length > LIMITS.valueDepth) return this.refuse(node, TOO_DEEP);
    this.bytes += 3;
    if (node.kind === 'list') return node.items.map((item, index) => this.readAt(index, item, literal));
    return (literal ? undefined : this.special(node)) ?? this.data(node, literal);
  }

  private readAt(step: string | number, node: Node, literal: boolean): Expression {
    this.steps.push(step);
    const value = this.read(node, literal);
    this.steps.pop();
    return value;
  }

  private refuse(node: Node, mistake: Mistake): Expression {
    refuse(this.reading, node, this.steps, mistake);
    return INVALID;
  }

  private data(map: MapNode, literal: boolean): Expression {
    const entries: Record<string, Expression> = {};
    for (const { key, value } of map.entries) {
      this.bytes += Buffer.byteLength(key) + 3;
      entries[key] = this.readAt(key, value, literal);
    }
    return { kind: 'map', entries };
  }

  /** Reads a map that is more than data. */
  private special(map: MapNode): Expression | undefined {
    const { reading, steps } = this;
    const directive = map.entries.find(({ key }) => key.startsWith('$') && DIRECTIVES.includes(key));
    if (directive !== undefined) return this.directive(map, directive);
    if (this.reportNearDirective(map)) return INVALID;
    // The keys of config itself are the type's fields, whatever they are called.
    if (steps.length === 1) return undefined;
    if (!isReferenceMap(map)) return reportNearReference(reading, map, steps) ? INVALID : undefined;
    for (const { key, value } of map.entries) this.bytes += key.length + (textOf(value)?.length ?? 0);
    return readReferenceMap(reading, map, steps, `Correct the reference. ${OR_LITERAL}`) ?? INVALID;
  }

  private reportNearDirective({ entries }: MapNode): boolean {
    const entry = entries.length <= 2 ? entries.find(({ key }) => key.startsWith('$')) : undefined;
    if (entry === undefined) return false;
    const meant =
      entries.length === 1
        ? DIRECTIVES.find((name) => isSlipOf(entry.key, name))
        : entries.find(({ key }) => key === 'args') && '$fn';
    if (meant === undefined) return false;
    this.badKey(entry, `There is no ${quote(entry.key)}.`, `Did you mean "${meant}"?`);
    return true;
  }

  private badKey(entry: Entry, message: string, hint: string): Expression {
    this.reading.report({ code: 'invalid-expression', message, hint: `${hint} ${OR_LITERAL}` }, entry.at, this.steps);
    return INVALID;
  }

  private directive(map: MapNode, { key: name, value }: Entry): Expression {
    const extra = map.entries.find(({ key }) => key !== name && !(name === '$fn' && key === 'args'));
    if (extra !== undefined) {
      const hint = name === '$fn' ? 'Its only other key is "args".' : 'It must be the only key of its map.';
      return this.badKey(extra, `${quote(extra.key)} cannot stand beside ${name}.`, hint);
    }
    if (name === '$literal') return this.read(value, true);
    if (name === '$fn') return this.call(value, valueOf(map, 'args'));
    if (name !== '$ref') return this.fromMachine(name, value);
    this.bytes += textOf(value)?.length ?? 0;
    return readRef(this.reading, value, this.steps) ?? INVALID;
  }

  private call(nameNode: Node, args: Node | undefined): Expression {
    const bad = (node: Node, message: string): Expression =>
      this.refuse(node, { code: 'invalid-expression', message, hint: 'Write { $fn: name, args: [first, second] }.' });
    const parts = (textOf(nameNode) ?? '').split('/', 3);
    const named = parts.length <= 2 && parts.every(isIdentifier);
    if (!named) bad(nameNode, '$fn takes the name of a function, such as upper or shop/slug.');
    if (args !== undefined && args.kind !== 'list' && args.kind !== 'null') return bad(args, 'args must be a list.');
    const values = args?.kind === 'list' ? this.readAt('args', args, false) : [];
    if (!named || !Array.isArray(values)) return INVALID;
    const [first = '', second] = parts;
    return { kind: 'call', name: second === undefined ? first : `${canonicalProvider(first)}/${second}`, args: values };
  }

  private fromMachine(name: string, node: Node): Expression {
    const { local } = this.reading;
    if (local === undefined) {
      const message = `${name} cannot be used in a workflow's input, since it would read from the worker's machine.`;
      const hint = 'Refer to a holdfast/secret resource, or apply with the command line or holdfast/client.';
      return this.refuse(node, { code: 'local-value-refused', message, hint });
    }
    const text = textOf(node) ?? '';
    if (!(name === '$env' ? /^[^\s=${}\p{Cc}]{1,255}$/u : /^\P{Cc}{1,4096}$/u).test(text)) {
      const [what, example] = name === '$env' ? ['name of a variable', 'API_KEY'] : ['path of a file', './motd.txt'];
      const hint = `Write { ${name}: ${example} }.`;
      return this.refuse(node, { code: 'invalid-expression', message: `${name} takes the ${what}.`, hint });
    }
    const result = name === '$env' ? local.variable(text) : local.file(text);
    if (typeof result !== 'string') return this.refuse(node, result);
    this.bytes += Buffer.byteLength(result) + 3;
    return result;
  }
}
