// No function here recurses: a chain may be 100,000 resources long.

type Next<Node> = (node: Node) => Iterable<Node>;

/** Maps each key to the values that it is paired with. */
export function group<Key, Value>(pairs: Iterable<readonly [Key, Value]>): (key: Key) => Value[] {
  const groups = new Map<Key, Value[]>();
  for (const [key, value] of pairs) {
    const values = groups.get(key);
    if (values === undefined) groups.set(key, [value]);
    else values.push(value);
  }
  return (key) => groups.get(key) ?? [];
}

/** `starts` and everything that can be reached from them. */
export function reachable<Node>(starts: Iterable<Node>, next: Next<Node>): Set<Node> {
  const seen = new Set(starts);
  for (const node of seen) for (const other of next(node)) seen.add(other);
  return seen;
}

/** As `reachable`, for a graph that is read one level at a time. */
export async function reachableAsync<Node>(
  starts: Node[],
  next: (level: Node[]) => Promise<Node[]>,
): Promise<Set<Node>> {
  const seen = new Set(starts);
  for (let level = [...seen]; level.length > 0;) {
    level = [...new Set(await next(level))].filter((node) => !seen.has(node));
    for (const node of level) seen.add(node);
  }
  return seen;
}

/**
 * Orders `starts` and all that they need so that each node follows what it needs. An edge that would close a cycle is
 * ignored, and that cycle is returned as a path that ends where it began. Cycles through one node are reported once.
 */
export function sortByNeeds<Node>(starts: Iterable<Node>, needs: Next<Node>): { order: Node[]; cycles: Node[][] } {
  const done = new Set<Node>();
  const depthOf = new Map<Node, number>();
  const stack: { node: Node; rest: Iterator<Node> }[] = [];
  const cycles: Node[][] = [];
  const reported = new Set<Node>();
  const enter = (node: Node): void => {
    depthOf.set(node, stack.length);
    stack.push({ node, rest: needs(node)[Symbol.iterator]() });
  };

  for (const start of starts) {
    if (!done.has(start)) enter(start);
    for (let top = stack.at(-1); top !== undefined; top = stack.at(-1)) {
      const next = top.rest.next();
      if (next.done) {
        stack.pop();
        depthOf.delete(top.node);
        done.add(top.node);
      } else if (!depthOf.has(next.value)) {
        if (!done.has(next.value)) enter(next.value);
      } else if (!reported.has(next.value) && !reported.has(top.node)) {
        const cycle = [...stack.slice(depthOf.get(next.value)).map((frame) => frame.node), next.value];
        for (const node of cycle) reported.add(node);
        cycles.push(cycle);
      }
    }
  }
  return { order: [...done], cycles };
}
