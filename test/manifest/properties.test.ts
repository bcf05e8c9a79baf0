import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isMap, isScalar, isSeq, parseDocument, stringify } from 'yaml';
import { readInline } from '../../src/manifest/inline.js';
import { parseJson } from '../../src/manifest/json.js';
import { loadManifests } from '../../src/manifest/load.js';
import { InputError } from '../../src/model/errors.js';
import type { Node, Sink } from '../../src/manifest/tree.js';
import { parseYaml } from '../../src/manifest/yaml.js';

const runs = (numRuns: number) => ({ seed: 1, numRuns });

/** What one of our parsers makes of a map, with scalars as `kind:text`; or nothing when it finds a mistake. */
function ours(parse: typeof parseYaml, text: string) {
  const simplify = (node: Node): unknown => {
    if (node.kind === 'list') return node.items.map(simplify);
    if (node.kind === 'map') return new Map(node.entries.map(({ key, value }) => [key, simplify(value)]));
    return node.kind === 'null' || node.kind === 'invalid' ? null : `${node.kind}:${node.text}`;
  };
  const found: unknown[] = [];
  const problems: unknown[] = [];
  const sink: Sink = {
    place: () => ({}),
    report: (mistake) => problems.push(mistake),
    broken: (error) => problems.push(error),
    markIncomplete: () => undefined,
    manifest: (node) => found.push(simplify(node)),
  };
  try {
    parse(text, sink);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    problems.push(error);
  }
  return problems.length === 0 ? found[0] : undefined;
}

/** The same, from the yaml library. */
function theirs(text: string) {
  const simplify = (node: unknown): unknown => {
    if (isSeq(node)) return node.items.map(simplify);
    if (isMap(node)) return new Map(node.items.map(({ key, value }) => [isScalar(key) && key.source, simplify(value)]));
    if (!isScalar(node) || node.value === null) return null;
    return `${typeof node.value === 'string' ? 'string' : 'plain'}:${node.source}`;
  };
  const document = parseDocument(text, { uniqueKeys: false });
  return document.errors.length === 0 ? simplify(document.contents) : undefined;
}

const pieces = [...' \n\t-?:,[]{}#"\'\\|>%é', 'a', 'no', '1', '.10', 'true', '~', '  ', ': ', '- ', ' #', '---'];
const text = fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((parts) => parts.join(''));
const key = text.filter((one) => one !== '');
const { value } = fc.letrec<{ value: unknown }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(text, fc.integer(), fc.boolean(), fc.constant(null)),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(key, tie('value'), { maxKeys: 3 }),
  ),
}));
const style = fc.record({
  indent: fc.integer({ min: 2, max: 4 }),
  indentSeq: fc.boolean(),
  lineWidth: fc.constantFrom(0, 20, 80),
  minContentWidth: fc.constant(5),
  collectionStyle: fc.constantFrom('any', 'flow', 'block'),
  defaultStringType: fc.constantFrom('PLAIN', 'QUOTE_SINGLE', 'QUOTE_DOUBLE', 'BLOCK_LITERAL', 'BLOCK_FOLDED'),
  defaultKeyType: fc.constantFrom('PLAIN', 'QUOTE_DOUBLE'),
});
const written = fc.tuple(value, style).map(([x, options]) => stringify({ first: x, last: 1 }, options));
const edit = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ...pieces));
const damaged = (source: fc.Arbitrary<string>) =>
  fc.tuple(source, fc.array(edit, { minLength: 1, maxLength: 2 })).map(([start, edits]) =>
    edits.reduce((sofar, [at, cut, put]) => {
      const index = at % (sofar.length + 1);
      return sofar.slice(0, index) + put + sofar.slice(index + cut);
    }, start),
  );

test('YAML in any style is read as the yaml library reads it', () => {
  fc.assert(
    fc.property(written, (source) => {
      const expected = theirs(source);
      fc.pre(expected !== undefined);
      expect(ours(parseYaml, source)).toEqual(expected);
    }),
    runs(1500),
  );
});

test('damaged YAML that both accept means the same to both', () => {
  fc.assert(
    fc.property(damaged(written), (source) => {
      const [actual, expected] = [ours(parseYaml, source), theirs(source)];
      fc.pre(actual instanceof Map && expected instanceof Map);
      expect(actual).toEqual(expected);
    }),
    runs(1500),
  );
});

test('JSON is accepted only when JSON.parse accepts it', () => {
  const json = value.map((x) => JSON.stringify({ x }, null, 1));
  fc.assert(
    fc.property(json, damaged(json), (whole, source) => {
      expect(ours(parseJson, whole)).toEqual(theirs(whole));
      if (ours(parseJson, source) !== undefined) expect(() => void JSON.parse(source)).not.toThrow();
    }),
    runs(1000),
  );
});

test('a manifest declares the same as text and inline', async () => {
  await fc.assert(
    fc.asyncProperty(value, async (x) => {
      const manifest = { provider: 'p', resource: 'r', name: 'a', config: { x } };
      const stdin = Readable.from([Buffer.from(JSON.stringify(manifest))]);
      const fromText = await loadManifests(['-'], { root: '.', cwd: '.', env: {}, stdin });
      const inline = readInline([manifest], {});
      expect([fromText.diagnostics, fromText.manifests.length]).toEqual([[], 1]);
      expect(fromText.manifests[0]?.declaration).toEqual(inline.manifests[0]?.declaration);
    }),
    runs(300),
  );
});
