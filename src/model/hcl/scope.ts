import type { CtyValue } from '../cty/value.js';
import type { HclFunction } from './functions/define.js';
import { innerNodes, type HclError, type Node, type NodeOf, type Spot } from './syntax.js';

/** Something like `var` or a module, whose members are worked out only when they are asked for. */
export interface Namespace {
  kind: 'namespace';
  /** Returns nothing when the answer has to come from `whole`. */
  member(key: string | CtyValue, at: Spot): CtyValue | Namespace | undefined;
  whole(at: Spot): CtyValue;
}

/** What an expression can see. */
export interface Environment {
  /** Throws an `HclError` when there is no such name. */
  lookup(name: string, at: Spot): CtyValue | Namespace;
  functions: ReadonlyMap<string, HclFunction>;
  /** Calls `provider::name::function`. Without it, such a call is left for later. */
  callProvider?(name: string, args: CtyValue[]): CtyValue;
  /** Whether unknown values have origins, and every unknown result must get one. */
  keepsOrigins?: boolean;
}

/** The variables of one turn of a loop, within those of the loops around it. */
export class Frame {
  /** What its expressions came to, for printing the code that remains without evaluating them again. */
  readonly outcomes = new Map<Node, CtyValue | HclError>();

  constructor(
    private readonly variables: ReadonlyMap<string, CtyValue> = new Map(),
    private readonly outer?: Frame,
  ) {}

  find(name: string): CtyValue | undefined {
    return this.variables.get(name) ?? this.outer?.find(name);
  }
}

interface Uses {
  /** The names that it does not bind itself, each at its first use. */
  names: Map<string, Spot>;
  calls: NodeOf<'call'>[];
}

const knownUses = new WeakMap<Node, Uses>();

export function usesOf(node: Node): Uses {
  let uses = knownUses.get(node);
  if (uses !== undefined) return uses;
  uses = {
    names: new Map(node.kind === 'name' ? [[node.name, node.at]] : []),
    calls: node.kind === 'call' ? [node] : [],
  };
  for (const { node: inner, binds } of innerNodes(node)) {
    const { names, calls } = usesOf(inner);
    for (const [name, at] of names) if (!binds.includes(name) && !uses.names.has(name)) uses.names.set(name, at);
    for (const call of calls) uses.calls.push(call);
  }
  knownUses.set(node, uses);
  return uses;
}
