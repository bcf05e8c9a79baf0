import { nameProblem } from '../model/address.js';
import type { ManifestSet } from '../model/declaration.js';
import { InputError } from '../model/errors.js';
import { isList, isMap } from '../model/value.js';
import { Collector } from './collector.js';
import { localMachine } from './local.js';
import { TreeBuilder, type Mistake, type Node } from './tree.js';

interface InlineOptions {
  /** A name that stands in for a path when pruning. */
  scope?: string;
  /** Lets `$env` and `$file` read from this machine. Without it they are refused. */
  local?: { root: string; env: Record<string, string | undefined> };
}

const NOT_JSON: Mistake = {
  code: 'not-json',
  message: 'This value cannot be written as JSON.',
  hint: 'Use text, finite numbers, booleans, null, arrays and plain objects.',
};

/** Reads a list of manifests that are plain values. Bad input comes back as diagnostics, and is never thrown. */
export function readInline(values: unknown, options: InlineOptions): ManifestSet {
  const collector = new Collector();
  // The scope comes from the same untyped input as the values, where null is how most languages leave it out.
  const scope: unknown = options.scope ?? undefined;
  const named = typeof scope === 'string' && nameProblem(scope) === undefined;
  if (scope !== undefined && !named) {
    const message = 'A scope is text of 1 to 200 characters, without control characters.';
    collector.fail(
      new InputError({ code: 'invalid-input', message, file: 'scope', hint: 'Correct it, or leave it out.' }),
    );
  }
  if (!isList(values)) {
    const mistake = { message: 'manifests must be a list.', hint: 'Pass [{ provider, resource, name, config }, …].' };
    collector.fail(new InputError({ code: 'invalid-manifest', ...mistake, file: 'manifests' }));
  }

  const source = named ? `scope:${scope}` : 'inline';
  const local = options.local && localMachine(options.local.env)(options.local.root);
  for (const [index, value] of isList(values) ? values.entries() : []) {
    if (collector.stopped) break;
    const tree = new TreeBuilder(collector.sink({ source, local, place: () => ({ file: `manifests[${index}]` }) }));
    try {
      tree.emit(toNode(value, tree));
    } catch (error) {
      collector.fail(error);
    }
  }
  return collector.finish(named ? [source] : [], []);
}

function toNode(root: unknown, tree: TreeBuilder): Node {
  // There is no text to point into, but mistakes are told apart by their offsets.
  let offset = 0;

  function child(step: string | number, value: unknown): Node {
    tree.enter(step);
    const node = convert(value);
    tree.leave();
    return node;
  }

  function convert(value: unknown): Node {
    const at = offset++;
    if (value === null) return tree.scalar('null', 'null', at);
    if (typeof value === 'string') return tree.scalar('string', value, at);
    if (typeof value === 'boolean') return tree.scalar('plain', String(value), at);
    if (typeof value === 'number' && Number.isFinite(value)) return tree.scalar('number', String(value), at);
    if (isList(value)) {
      tree.open(at);
      return tree.list(
        Array.from(value, (item, index) => child(index, item)),
        at,
      );
    }
    const given = entriesOf(value);
    if (given === undefined) return tree.invalid(NOT_JSON, at);
    tree.open(at);
    const entries = given.map(([key, item]) => {
      tree.grow(key.length + 3, at);
      return { key, at: offset++, value: child(key, item) };
    });
    return tree.map(entries, at);
  }

  return convert(root);
}

/** The entries of a plain object that are not `undefined`. Nothing for any other value, or when a getter throws. */
function entriesOf(value: unknown): [string, unknown][] | undefined {
  try {
    return isMap(value) ? Object.entries(value).filter(([, item]) => item !== undefined) : undefined;
  } catch {
    return undefined;
  }
}
