import { isDataSource, isSettings, type Address } from '../../model/address.js';
import { type CtyValue } from '../../model/cty/value.js';
import type { Manifest, Removal } from '../../model/declaration.js';
import { toPlain } from '../../model/hcl/plain.js';
import { HclError, type Node } from '../../model/hcl/syntax.js';
import type { Planner } from '../../model/planner.js';
import { IMPORTED } from '../../model/record.js';
import { formatKey, stepsOfAddress, withoutKeys } from '../../model/terraform-address.js';
import { constant, invalid } from './blocks.js';
import type { Configuration } from './configuration.js';
import type { ModuleInstance } from './instance.js';
import { type Round } from './round.js';
import { terraformAddressOf } from './terraform-state.js';

// `moved` and `removed` blocks. They speak of Terraform's addresses, such as `module.a[0].tls_private_key.ca`.

const ENDPOINT = /^(?:module\.[^.]+\.)*(?:data\.)?[^.]+\.[^.]+$/;

export function addressIn(root: Node, keyOf: (node: Node) => CtyValue = constant): string {
  const notAnAddress = (): HclError =>
    invalid(
      'This is not the address of a resource or a module.',
      root,
      'Write one such as tls_private_key.ca or module.edge, without quotes.',
    );
  const write = (node: Node): string => {
    if (node.kind === 'name') return node.name;
    if (node.kind === 'attribute') return `${write(node.of)}.${node.name}`;
    const key = node.kind === 'index' ? toPlain(keyOf(node.key)) : undefined;
    if (node.kind === 'index' && (typeof key === 'string' || typeof key === 'number'))
      return write(node.of) + formatKey(key);
    throw notAnAddress();
  };
  const address = write(root);
  if (!ENDPOINT.test(withoutKeys(address))) throw notAnAddress();
  return address;
}

/** The address, and each start of it that ends before a dot or a key, from the longest down. */
function startsOf(address: string): string[] {
  const steps = stepsOfAddress(address);
  return steps.map((_, dropped) => steps.slice(0, steps.length - dropped).join(''));
}

interface Move {
  to: string;
  /** It moves all instances, which keep their keys. */
  whole: boolean;
  node: Node;
}

/** Where the moves take an address, each move being made at most once. */
function destination(start: string, moves: ReadonlyMap<string, Move>): string {
  const made = new Set<Move>();
  for (let address = start; ;) {
    const from = startsOf(address).find(
      (one) => moves.has(one) && (moves.get(one)?.whole === true || address[one.length] !== '['),
    );
    const move = moves.get(from ?? '');
    if (from === undefined || move === undefined) return address;
    if (made.has(move))
      throw new HclError('invalid-move', 'The moved blocks form a cycle.', move.node.at, 'Remove one of them.');
    made.add(move);
    address = move.to + address.slice(from.length);
  }
}

function movesIn(instances: ModuleInstance[], round: Round): Map<string, Move> {
  const moves = new Map<string, Move>();
  const targets = new Set<string>();
  const declared = new Set([...round.declared.keys()].flatMap(startsOf));
  for (const { module, prefix } of instances) {
    for (const block of module.moves) {
      round.task(() => {
        const [from, to] = [prefix + addressIn(block.from), prefix + addressIn(block.to)];
        const whole = !from.endsWith(']') && !to.endsWith(']');
        const refuse = (problem: string): HclError =>
          new HclError('invalid-move', `${from} ${problem}.`, block.from.at, 'Correct or remove the moved block.');
        if (moves.has(from)) throw refuse('is moved twice');
        if (whole ? declared.has(from) : round.declared.has(from)) throw refuse('is moved, and is still declared');
        // Only one could arrive, and a prune would delete the other.
        if (targets.has(to)) throw refuse(`is moved to ${to}, and so is something else`);
        targets.add(to);
        moves.set(from, { to, whole, node: block.from });
      });
    }
  }
  return moves;
}

/** What each root module's `removed` blocks name, and whether they destroy it. */
function removalsIn(instances: ModuleInstance[], round: Round): Map<Configuration, Map<string, boolean>> {
  const removals = new Map<Configuration, Map<string, boolean>>();
  const declared = new Set([...round.declared.keys()].flatMap((address) => startsOf(withoutKeys(address))));
  for (const { module, prefix, configuration } of instances) {
    const own = removals.get(configuration) ?? new Map<string, boolean>();
    removals.set(configuration, own);
    for (const { from, destroy } of module.removals) {
      round.task(() => {
        const address = addressIn(from);
        if (address !== withoutKeys(address))
          throw invalid('A removed block takes a whole resource or module.', from, 'Leave out the key.');
        if (declared.has(withoutKeys(prefix) + address))
          throw invalid(`${address} is removed, and is still declared.`, from, 'Delete its block.');
        own.set(withoutKeys(prefix) + address, destroy);
      });
    }
  }
  return removals;
}

/**
 * Sets `movedFrom` on the manifests that stored resources move to, and returns the resources that are to go. Root
 * modules share the project's addresses, so one must not reach what another declares.
 */
export function refactor(
  instances: ModuleInstance[],
  round: Round,
  planner: Planner,
  isUnread: (source: string) => boolean,
): Removal[] {
  const [moves, removals] = [movesIn(instances, round), removalsIn(instances, round)];
  const removed: Removal[] = [];
  for (const { address, owner, source } of planner.stored.values()) {
    if (owner !== undefined || round.manifests.has(address) || isSettings(address) || isDataSource(address)) continue;
    const start = terraformAddressOf(address, planner);
    // What was imported and never declared belongs to whichever module speaks of it.
    const roots = [...removals].filter(([configuration]) => source === IMPORTED || configuration.owns(source));
    if (start === undefined || (roots.length === 0 && isUnread(source))) continue;
    round.task(() => {
      const to = destination(start, moves);
      // As in Terraform, a resource that gains or loses `count` is its own first instance.
      const candidates = [to, to.endsWith(']') ? to.replace(/\[0\]$/, '') : `${to}[0]`];
      const target = candidates
        .map((one) => round.manifests.get(round.declared.get(one) ?? ''))
        .find((one) => one !== undefined);
      const destroy = startsOf(withoutKeys(to))
        .flatMap((one) => roots.map(([, own]) => own.get(one)))
        .find((one) => one !== undefined);
      if (target !== undefined) moveTo(target, address, planner);
      else if (destroy !== undefined) removed.push({ address, retain: !destroy });
    });
  }
  return removed;
}

/** As in Terraform, nothing moves to where there is an object already. A create that failed has left only a record. */
function moveTo({ address, declaration }: Manifest, from: Address, planner: Planner): void {
  if (planner.stored.get(address)?.applied === undefined)
    declaration.lifecycle = { movedFrom: from, ...declaration.lifecycle };
}
