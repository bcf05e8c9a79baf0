import { CURLY_QUOTES, lookalikeInScalar } from './lookalikes.js';
import { BrokenDocument, isScalar, TreeBuilder, type Entry, type Mistake, type Node, type Sink } from './tree.js';
import { kindOfPlain, YamlNodes, type Properties } from './yaml-nodes.js';
import { QUOTE_IT, YamlScanner } from './yaml-scanner.js';

const NEXT_DOCUMENT = /\n---(?![^ \t\n])/g;
const BAD_KEY: Mistake = {
  code: 'invalid-key',
  message: 'A key must be text. This one is a list, a map or missing.',
  hint: 'Put a value that starts with "{", "[" or ":" in quotes.',
};

/**
 * Reads a YAML file, and says whether it holds a document. After a broken document it goes on with the next.
 *
 * The structure is read here, one manifest at a time. The `yaml` library builds a whole document before it returns
 * any of it, in far more memory than the text takes, so it could neither load a file at the limits nor refuse one
 * past them. The tests hold this parser to that library's results.
 */
export function parseYaml(text: string, sink: Sink): boolean {
  return new YamlParser(text, sink).file();
}

/** What a block value follows: the start of a document, `key:`, or a `-` that a collection may share its line with. */
type Slot = 'document' | 'value' | 'item';

interface OpenMap {
  entries: Entry[];
  merged: Entry[];
}

class YamlParser {
  private readonly tree: TreeBuilder;
  private readonly scan: YamlScanner;
  private readonly nodes: YamlNodes;

  constructor(
    text: string,
    private readonly sink: Sink,
  ) {
    this.tree = new TreeBuilder(sink);
    this.scan = new YamlScanner(text, this.tree);
    this.nodes = new YamlNodes(this.tree, sink, text.length);
  }

  file(): boolean {
    const { scan } = this;
    let found = false;
    scan.skip();
    while (scan.char !== undefined) {
      const start = scan.pos;
      try {
        if (this.document()) found = true;
      } catch (error) {
        if (!(error instanceof BrokenDocument)) throw error;
        this.sink.broken(error);
        found = true;
        NEXT_DOCUMENT.lastIndex = start;
        scan.pos = NEXT_DOCUMENT.exec(scan.text)?.index ?? scan.text.length;
      }
      scan.skip();
    }
    return found;
  }

  private document(): boolean {
    const { scan } = this;
    if (scan.column === 0 && /^%(?:YAML|TAG) /.test(scan.text.slice(scan.pos, scan.pos + 6))) {
      scan.skipLine();
      return false;
    }
    this.tree.reset();
    this.nodes.startDocument();
    if (scan.endsDocument) scan.pos += 3;
    const node = this.block(-1, 'document');
    if (!scan.endsDocument) this.misplaced();
    // The items of a list have been handed over already.
    if (node.kind !== 'null' && node.kind !== 'list') this.tree.emit(node);
    return node.kind !== 'null';
  }

  /** Reads a value, and moves to the first token of the line after it. */
  private block(parent: number, slot: Slot): Node {
    const { scan } = this;
    const at = scan.pos;
    let properties: Properties | undefined;
    scan.skip();
    while (!this.endsBlock(parent, slot)) {
      const mayNest = scan.startsLine || (slot === 'item' && properties === undefined);
      if (mayNest && scan.sees('-')) return this.nodes.finish(properties, this.blockList(slot === 'document'));
      if (mayNest && (scan.sees('?') || scan.seesKey())) return this.nodes.finish(properties, this.blockMap());
      if (scan.char === '&' || scan.char === '!') {
        properties = this.property(properties);
        scan.skip();
        continue;
      }
      const start = scan.pos;
      const node =
        scan.char === '|' || scan.char === '>'
          ? this.tree.scalar('string', scan.block(parent), start)
          : this.inline(parent, { inFlow: false, couldBeEntry: mayNest, top: slot === 'document' });
      scan.skip();
      if (!scan.startsLine && !scan.endsDocument) this.trailing(node);
      return this.nodes.finish(properties, node);
    }
    return this.nodes.finish(properties, this.tree.scalar('null', '', at));
  }

  private endsBlock(parent: number, slot: Slot): boolean {
    const { scan } = this;
    if (scan.endsDocument) return true;
    if (!scan.startsLine) return false;
    scan.refuseTabs();
    // A list may be indented as far as its own key.
    return scan.column < parent || (scan.column === parent && !(slot === 'value' && scan.sees('-')));
  }

  /** Whether the collection at `indent` has another line. */
  private goesOn(indent: number): boolean {
    if (this.scan.endsDocument) return false;
    this.scan.refuseTabs();
    if (this.scan.column > indent) this.misplaced();
    return this.scan.column === indent;
  }

  private blockList(top: boolean): Node {
    const { scan, tree } = this;
    const { pos: at, column: indent } = scan;
    const items: Node[] = [];
    tree.open(at);
    for (let more = true; more;) {
      scan.pos++;
      if (!top) tree.enter(items.length);
      const item = this.block(indent, 'item');
      more = this.goesOn(indent) && scan.sees('-');
      if (top && !more && !scan.endsDocument) this.misplaced();
      this.addItem(items, item, top);
    }
    return tree.list(items, at);
  }

  private blockMap(): Node {
    const { scan, tree } = this;
    const { pos: at, column: indent } = scan;
    const map: OpenMap = { entries: [], merged: [] };
    tree.open(at);
    do {
      const explicit = scan.sees('?');
      if (explicit) scan.pos++;
      else if (scan.sees('-')) this.misplaced();
      else if (!scan.seesKey()) {
        if (scan.char === '[' || scan.char === '{') tree.fail(BAD_KEY, scan.pos);
        scan.fail('This line should be "key: value".', 'Put a colon and a space after the key, or indent the line.');
      }
      const key = explicit ? this.block(indent, 'item') : this.flow(Infinity, false, true);
      scan.skipSpaces();
      const hasValue = !explicit || (this.goesOn(indent) && scan.sees(':'));
      if (hasValue) scan.pos++;
      tree.enter(isScalar(key) ? key.text : '?');
      const value = hasValue ? this.block(indent, explicit ? 'item' : 'value') : tree.scalar('null', '', key.at);
      this.addEntry(map, key, value);
    } while (this.goesOn(indent));
    return tree.map(map.entries, at, map.merged);
  }

  /** Reads a value inside brackets, or a key, with its properties. It may be empty. */
  private flow(parent: number, inFlow: boolean, couldBeEntry: boolean): Node {
    const { scan } = this;
    let properties: Properties | undefined;
    while (scan.char === '&' || scan.char === '!') {
      properties = this.property(properties);
      if (inFlow) scan.skip();
      else scan.skipSpaces();
    }
    const empty = scan.endsDocument || scan.sees(':', inFlow) || (inFlow && ',]}'.includes(scan.char ?? ''));
    const node = empty ? this.tree.scalar('null', '', scan.pos) : this.inline(parent, { inFlow, couldBeEntry });
    return this.nodes.finish(properties, node);
  }

  private inline(parent: number, where: { inFlow: boolean; couldBeEntry: boolean; top?: boolean }): Node {
    const { scan, tree } = this;
    const { pos: at, char } = scan;
    if (char === '[') return this.flowList(parent, where.top ?? false);
    if (char === '{') return this.flowMap(parent);
    if (char === '*') return this.nodes.alias(scan.name().slice(1), at);
    if (char === '"' || char === "'") return tree.scalar('string', scan.quoted(parent), at);
    const text = scan.plain(parent, where.inFlow);
    const mistake = lookalikeInScalar(text, where.couldBeEntry);
    if (mistake === undefined) return tree.scalar(kindOfPlain(text), text, at);
    // Where the structure itself is in doubt, reading on would only report mistakes that are not there.
    return mistake === CURLY_QUOTES && !where.couldBeEntry ? tree.invalid(mistake, at) : tree.fail(mistake, at);
  }

  private flowList(parent: number, top: boolean): Node {
    const { scan, tree } = this;
    const at = scan.pos++;
    const items: Node[] = [];
    tree.open(at);
    while (this.nextInFlow(parent, at) !== ']') {
      if (!top) tree.enter(items.length);
      let item = this.flowKey(parent, at);
      if (scan.char === ':') {
        const pair: OpenMap = { entries: [], merged: [] };
        tree.open(item.at);
        this.flowValue(pair, item, parent, at);
        item = tree.map(pair.entries, item.at, pair.merged);
      }
      this.separator(']');
      this.addItem(items, item, top);
    }
    scan.pos++;
    return tree.list(items, at);
  }

  private flowMap(parent: number): Node {
    const at = this.scan.pos++;
    const map: OpenMap = { entries: [], merged: [] };
    this.tree.open(at);
    while (this.nextInFlow(parent, at) !== '}') {
      this.flowValue(map, this.flowKey(parent, at), parent, at);
      this.separator('}');
    }
    this.scan.pos++;
    return this.tree.map(map.entries, at, map.merged);
  }

  private flowKey(parent: number, opening: number): Node {
    const { scan } = this;
    if (scan.char === ',') scan.fail('No value stands before this comma.', 'Remove the comma.');
    const explicit = scan.sees('?');
    if (explicit) {
      scan.pos++;
      this.nextInFlow(parent, opening);
    }
    const key = this.flow(parent, true, true);
    if (this.nextInFlow(parent, opening) !== ':' && explicit) scan.fail('A ":" should follow the "?" key.', QUOTE_IT);
    return key;
  }

  private flowValue(map: OpenMap, key: Node, parent: number, opening: number): void {
    const hasValue = this.scan.char === ':';
    if (hasValue) this.scan.pos++;
    this.nextInFlow(parent, opening);
    this.tree.enter(isScalar(key) ? key.text : '?');
    this.addEntry(map, key, hasValue ? this.flow(parent, true, false) : this.tree.scalar('null', '', key.at));
    this.nextInFlow(parent, opening);
  }

  /** Moves to the next token inside the bracket at `opening`. */
  private nextInFlow(parent: number, opening: number): string | undefined {
    const { scan } = this;
    scan.skip();
    const outdented = scan.startsLine && scan.indentation() <= parent && scan.char !== ']' && scan.char !== '}';
    if (outdented) scan.refuseTabs();
    if (outdented || scan.endsDocument) {
      scan.fail('This bracket is not closed.', `Close it, and indent the lines inside it. ${QUOTE_IT}`, opening);
    }
    return scan.char;
  }

  private separator(close: string): void {
    const { scan } = this;
    if (scan.char === ',') scan.pos++;
    else if (scan.char !== close) {
      scan.fail(`A "," or "${close}" should stand here.`, 'Inside brackets, quote a value that has ${…} or , [ ] { }.');
    }
  }

  private addItem(items: Node[], item: Node, top: boolean): void {
    if (top) this.tree.emit(item);
    else {
      items.push(item);
      this.tree.leave();
    }
  }

  private addEntry(map: OpenMap, key: Node, value: Node): void {
    this.tree.leave();
    if (key.kind === 'invalid') return;
    if (!isScalar(key) || (key.kind === 'null' && key.text === '')) this.tree.invalid(BAD_KEY, key.at);
    else if (key.text === '<<' && this.scan.text[key.at] === '<') this.nodes.merge(value, map.merged);
    else map.entries.push({ key: key.text, at: key.at, value });
  }

  private property(earlier: Properties | undefined): Properties {
    const at = this.scan.pos;
    const properties = earlier ?? { at, weight: this.tree.weight };
    const name = this.scan.name();
    const isTag = name.startsWith('!');
    if (name === '&' || (isTag ? properties.tag : properties.anchor) !== undefined) {
      this.scan.fail('A value can have one named anchor and one tag.', QUOTE_IT, at);
    }
    if (isTag) return { ...properties, tag: name };
    this.nodes.openAnchor(name.slice(1));
    return { ...properties, anchor: name.slice(1) };
  }

  private trailing(node: Node): never {
    const { scan } = this;
    if (!scan.sees(':')) scan.fail('More text follows the end of a value.', 'Put the whole value in quotes.');
    if (node.kind === 'list' || node.kind === 'map') this.tree.fail(BAD_KEY, node.at);
    return scan.fail('A second key cannot start on this line.', 'Quote a value that has ": ", or start a new line.');
  }

  private misplaced(): never {
    this.scan.refuseTabs();
    return this.scan.fail(
      'This line does not fit the indentation of those above it.',
      'Line it up with the other keys of its map, or the other items of its list.',
    );
  }
}
