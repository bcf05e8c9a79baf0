import type { Address } from './address.js';
import type { Diagnostic, Place } from './diagnostic.js';
import type { Expression } from './expression.js';
import type { Path } from './path.js';
import type { Planner, Requirement } from './planner.js';

export type ReplaceOrder = 'create-first' | 'delete-first';

/** A manifest's `lifecycle` keys. Those that were not given are absent. */
export interface Lifecycle {
  protect?: boolean;
  retain?: boolean;
  replace?: ReplaceOrder;
  ignore?: Path[];
  adopt?: boolean;
  movedFrom?: Address;
  timeoutMs?: number;
  attempts?: number;
}

/** What a resource should be, with its references unresolved. */
export interface Declaration {
  config: Expression;
  tags: string[];
  /** Order only. */
  dependsOn: Address[];
  /** The name of the provider's settings. Once planned, it is set exactly when the provider has settings. */
  using?: string;
  lifecycle: Lifecycle;
  /** The variables that `fromEnv` fields read while planning, so that any worker reads the same values. */
  env?: Record<string, string>;
  /** What `required_providers` gives as its provider's source. Terraform looks for that in an exported state. */
  providerSource?: string;
}

/** One with a config and nothing else, as for what no manifest declares. */
export function bareDeclaration(config: Expression, using?: string): Declaration {
  return { config, tags: [], dependsOn: [], using, lifecycle: {} };
}

/** One declared resource, and where it was written. */
export interface Manifest {
  address: Address;
  declaration: Declaration;
  /** What `--prune` goes by: `file:<path from the project's root, with forward slashes>`, `scope:<name>` or `inline`. */
  source: string;
  /** The object to take over if the resource has none, from an `import` block. */
  importId?: string;
  /**
   * The place of a part of the manifest, such as `['config', 'size']` or `['depends_on', 0]`: that of its value, or
   * with `'key'` that of its key. A part that was not written has the place of the nearest one around it.
   */
  locate(path: Path, part?: 'key'): Place;
}

/** A stored resource that is to go even without `--prune`. */
export interface Removal {
  address: Address;
  /** Its object stays. */
  retain: boolean;
}

/** Everything that was read for one command. */
export interface ManifestSet {
  /** In the order written, each address once. */
  manifests: Manifest[];
  diagnostics: Diagnostic[];
  /** The sources that were asked for. One that ends in `/` is a folder and covers all below it; `file:./` is the root. */
  scopes: string[];
  /** Those scopes and files that hold no document at all. A file that holds `[]` is empty on purpose, and not listed. */
  blank: string[];
  /** False when a file or a manifest was so broken that what it declares is not known. */
  complete: boolean;
  /** Files within the scopes that were passed over, so that what they once declared is not pruned. */
  unread?: string[];
  removed?: Removal[];
  warnings?: Diagnostic[];
  /** What HCL declares depends on schemas and on the plan. `expand` gives the set with those manifests added. */
  hcl?: { requirements: Requirement[]; expand(planner: Planner): Promise<ManifestSet> };
}

export function covers(scope: string, source: string): boolean {
  if (scope === 'file:./') return source.startsWith('file:') && !source.startsWith('file:../');
  return scope.startsWith('file:') && scope.endsWith('/') ? source.startsWith(scope) : source === scope;
}

/** Whether the set has all that this source declares. */
export function wasRead({ scopes, unread = [] }: ManifestSet, source: string): boolean {
  return scopes.some((scope) => covers(scope, source)) && !unread.includes(source);
}
