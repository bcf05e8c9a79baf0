import { formatAddress, splitAddress, type Address } from '../../model/address.js';
import type { Declaration } from '../../model/declaration.js';
import { listSome } from '../../model/diagnostic.js';
import { ConfigError, ResourceFailedError } from '../../model/errors.js';
import { reachableAsync } from '../../model/graph.js';
import { LIMITS } from '../../model/limits.js';
import {
  dependenciesOf,
  isDue,
  isSettled,
  newRecord,
  resumed,
  revived,
  unsettled,
  type Goal,
  type ResourceRecord,
  type Snapshot,
  type State,
} from '../../model/record.js';
import { equal } from '../../model/value.js';
import type { View } from '../../store/store.js';
import { digestOf } from '../assess.js';
import type { SubresourceHost } from '../call/subresources.js';
import type { Permit } from '../permits.js';
import type { AttemptHooks } from './attempt.js';
import type { Turn } from './move.js';

type Fenced = <Value>(work: (tx: View, caller: ResourceRecord) => Promise<Value>) => Promise<Value>;

const POLL_MS = 1000;

/** One attempt's subresources: staged in the store, and run as children of the attempt's workflow. */
export class StoredSubresources implements SubresourceHost {
  /** The outputs that the call was shown, as digests. */
  readonly awaited: Record<Address, string> = {};
  /** The generation that each child was last asked for. */
  readonly #requested = new Map<Address, number>();

  constructor(
    private readonly turn: Turn,
    private readonly hooks: AttemptHooks,
    private readonly permit: Permit,
    private readonly fenced: Fenced,
  ) {}

  async apply({
    address,
    declaration,
    owned,
  }: {
    address: Address;
    declaration: Declaration;
    owned: boolean;
  }): Promise<Address> {
    const wave = Object.keys(this.awaited).length;
    const staged = await this.fenced(async (tx, caller) => {
      const existing = await findExisting(tx, caller, address);
      const owner = owned ? caller.address : undefined;
      if (existing && (existing.owner !== owner || existing.source !== 'method')) {
        const holder =
          existing.owner ??
          (existing.source === 'method' ? 'no owner' : existing.source.replace(/^file:/, 'a manifest in '));
        throw new ConfigError(`The subresource ${address} cannot be applied: that name is held by ${holder}.`, {
          hint: 'Give one of the two another name.',
        });
      }
      const same = existing !== undefined && equal(existing.declaration, declaration);
      if (same && !existing.doomed && (isSettled(existing) || !existing.error)) return existing;
      if (!same) await refuseCycle(tx, caller, existing?.address ?? address, declaration);
      if (!existing && owned) await refuseDepth(tx, caller);
      const record = existing
        ? unsettled({ ...(existing.doomed ? revived(existing) : existing), declaration })
        : { ...newRecord(address, declaration, 'method'), owner, wave };
      await tx.records.put([record]);
      await tx.work.add(this.turn.task.run, [{ address: record.address, planned: existing ? null : 'create' }]);
      return record;
    });
    await this.#request(staged, 'apply');
    return staged.address;
  }

  async waitReady(address: Address, signal: AbortSignal): Promise<Snapshot> {
    const record = await this.#waitFor(address, 'apply', signal);
    if (record?.applied === undefined || record.doomed || !isSettled(record))
      throw await this.#failure(address, record, 'is not ready');
    this.awaited[address] = digestOf(record.applied.outputs);
    return record.applied;
  }

  async delete(requested: Address, signal: AbortSignal): Promise<void> {
    const { run } = this.turn.task;
    const address = await this.fenced(async (tx, caller) => {
      const existing = await findExisting(tx, caller, requested);
      if (existing === undefined) return undefined;
      if (existing.owner !== caller.address)
        throw new ConfigError(`${requested} is not a subresource of ${caller.address}.`, {
          hint: 'Delete only what was applied as owned.',
        });
      const all = [existing, ...(await tx.records.descendantsOf(existing.address))];
      const going = new Set([caller.address, ...all.map((one) => one.address)]);
      const sources = (await tx.edges.to(all.map((one) => one.address)))
        .map((edge) => edge.source)
        .filter((source) => !going.has(source));
      const users = [...(await tx.records.summaries(sources)).values()]
        .filter(({ state }) => state !== 'deleting')
        .map((user) => user.address);
      if (users.length > 0)
        throw new ConfigError(`The subresource ${requested} cannot be deleted: ${listSome(users)} uses it.`, {
          hint: 'Delete or change its users first.',
        });
      await tx.records.put(all.map((one) => ({ ...resumed(one), doomed: { run } })));
      await tx.work.add(
        run,
        all.map((one) => ({ address: one.address, planned: null })),
      );
      return existing.address;
    });
    if (address === undefined) return;
    this.#requested.delete(address);
    const left = await this.#waitFor(address, 'delete', signal);
    if (left) throw await this.#failure(address, left, 'was not deleted');
    this.#requested.delete(address);
  }

  async list(): Promise<{ address: Address; state: State }[]> {
    const owned = await this.turn.engine.store.records.summariesOwnedBy([this.turn.record.address]);
    return owned.map(({ address, state }) => ({ address, state })).sort((a, b) => (a.address < b.address ? -1 : 1));
  }

  async #request(record: ResourceRecord, goal: Goal): Promise<void> {
    const { address, generation } = record;
    // A delete moves the generation on by itself, and one request is enough for it.
    if (
      !isDue(record, goal) ||
      (goal === 'delete' ? this.#requested.has(address) : this.#requested.get(address) === generation)
    )
      return;
    this.#requested.set(address, generation);
    await this.hooks.startChild({ run: this.turn.task.run, address, goal, essential: true });
  }

  #waitFor(address: Address, goal: Goal, signal: AbortSignal): Promise<ResourceRecord | undefined> {
    const { engine } = this.turn;
    return this.permit.yieldDuring(async () => {
      const either = AbortSignal.any([signal, this.hooks.stopping]);
      for (;;) {
        const [record] = await engine.load([address]);
        if (record === undefined || !isDue(record, goal)) return record;
        // It may have been woken again since its workflow ended.
        await this.#request(record, goal);
        await engine.changeOf(address, record.revision, POLL_MS, either);
      }
    });
  }

  async #failure(address: Address, record: ResourceRecord | undefined, what: string): Promise<ResourceFailedError> {
    const [blocker] = await this.turn.engine.store.records.getMany(record?.error?.blockedBy?.slice(0, 1) ?? []);
    const why = [record?.error?.message ?? 'It is being deleted.', blocker?.error?.message].filter(Boolean).join(' ');
    return new ResourceFailedError(address, `Its subresource ${address} ${what}: ${why}`, {
      hint: (blocker ?? record)?.error?.hint,
    });
  }
}

/** An owner that builds names from its own finds the same subresources after it is renamed. */
async function findExisting(tx: View, caller: ResourceRecord, address: Address): Promise<ResourceRecord | undefined> {
  const parts = splitAddress(address);
  const former = (caller.formerNames ?? []).map((name) =>
    formatAddress({ ...parts, name: parts.name.replace(splitAddress(caller.address).name, () => name) }),
  );
  const found = await tx.records.getMany([address, ...former]);
  return found.find((one) => one.address === address) ?? found.find((one) => one.owner === caller.address);
}

async function refuseCycle(
  tx: View,
  caller: ResourceRecord,
  address: Address,
  declaration: Declaration,
): Promise<void> {
  const needed = await reachableAsync(dependenciesOf(address, declaration), async (level) => [
    ...(await tx.edges.from(level)).filter((edge) => edge.declared).map((edge) => edge.target),
    ...(await tx.records.summariesOwnedBy(level)).map((one) => one.address),
  ]);
  if (!needed.has(caller.address) && !needed.has(address) && address !== caller.address) return;
  throw new ConfigError(
    `The subresource ${address} depends on ${needed.has(caller.address) ? `its owner ${caller.address}` : 'itself'}, which is a cycle.`,
    {
      hint: 'Pass it plain values in place of that dependency.',
    },
  );
}

async function refuseDepth(tx: View, caller: ResourceRecord): Promise<void> {
  const owners = await reachableAsync([caller.address], async (level) =>
    [...(await tx.records.summaries(level)).values()].flatMap(({ owner }) => owner ?? []),
  );
  if (owners.size > LIMITS.ownerDepth)
    throw new ConfigError(`Subresources nest more than ${LIMITS.ownerDepth} deep.`, {
      hint: 'Check that the type does not apply itself without end.',
    });
}
