import type { Call } from '../engine/call/call.js';
import type { Host } from '../engine/call/host.js';
import type { SubresourceHost } from '../engine/call/subresources.js';
import { prepare } from '../engine/inputs.js';
import { splitAddress, typeOf, type Address } from '../model/address.js';
import type { Declaration } from '../model/declaration.js';
import { ConfigError, messageOf, ResourceFailedError, TimeoutError } from '../model/errors.js';
import { dependenciesOf, type Applied, type Inputs } from '../model/record.js';
import { mockSnapshot } from './dependencies.js';

/** Becomes ready with these outputs, fails with this message, or never becomes ready, so that `waitReady` times out. */
export type SubresourceMock = { outputs: Record<string, unknown> } | { fail: string } | { timeout: true };

export interface SubresourceRecord {
  address: Address;
  /** `provider/resource`. */
  type: string;
  name: string;
  action: 'apply' | 'delete';
  config: Record<string, unknown>;
  tags: string[];
  owned: boolean;
}

interface Runner {
  applied: Map<Address, Applied>;
  converge(address: Address, declaration: Declaration, host: Host): Promise<void>;
  remove(address: Address, host: Host): Promise<void>;
}

interface Child {
  owner: Address | undefined;
  record: SubresourceRecord;
  /** Resolves to why it is not ready, if it is not. */
  outcome: Promise<Error | undefined>;
}

/** The sandbox's subresources, kept in memory from one invocation to the next. */
export class Nursery {
  readonly #children = new Map<Address, Child>();

  constructor(
    private readonly mocks: Record<string, SubresourceMock>,
    private readonly runner: Runner,
  ) {}

  /** `settled` throws if one that the call owns has failed: an owner is ready only once its subresources are. */
  hostFor(call: Call, touched: SubresourceRecord[]): SubresourceHost & { settled(): Promise<void> } {
    const waited = new Set<Address>();
    return {
      register: (type) => call.host.catalog.add(type),
      apply: async ({ address, declaration, owned }) => {
        const owner = owned ? call.address : undefined;
        const before = this.#children.get(address);
        if (address === call.address || (before && before.owner !== owner))
          throw new ConfigError(`${address} is held by ${before?.owner ?? 'another resource'}.`);
        const { catalog } = call.host;
        const { inputs } = await prepare(await catalog.require(address), address, declaration, {
          catalog,
          lookup: () => undefined,
        });
        const record: SubresourceRecord = {
          address,
          type: typeOf(address),
          name: splitAddress(address).name,
          action: 'apply',
          config: inputs.config,
          tags: declaration.tags,
          owned,
        };
        const first = [before, ...dependenciesOf(address, declaration).map((other) => this.#children.get(other))];
        const outcome = Promise.all(first.map(async (other) => other?.outcome)).then(
          ([, ...errors]) => errors.find(Boolean) ?? this.#run(declaration, inputs, record, call),
        );
        touched.push(record);
        this.#children.set(address, { owner, record, outcome });
        return address;
      },
      waitReady: async (address, signal) => {
        waited.add(address);
        const aborted = new Promise<Error>((resolve) =>
          signal.addEventListener('abort', () => resolve(signal.reason as Error)),
        );
        const error = await Promise.race([this.#children.get(address)?.outcome, aborted]);
        const snapshot = this.runner.applied.get(address);
        if (error !== undefined || snapshot === undefined)
          throw error ?? new ResourceFailedError(address, `${address} was deleted.`);
        return snapshot;
      },
      delete: async (address) => {
        const child = this.#children.get(address);
        if (child?.owner === call.address) await this.#delete(child, call, touched);
      },
      list: () =>
        Promise.resolve(
          this.#ownedBy(call).map(({ record: { address } }) => ({
            address,
            state: this.runner.applied.has(address) ? 'ready' : 'pending',
          })),
        ),
      settled: async () => {
        for (const { outcome, record, owner } of touched.flatMap(({ address }) => this.#children.get(address) ?? [])) {
          const error = await outcome;
          // An error that `waitReady` threw and the method caught is the method's own affair.
          if (error && owner !== undefined && !waited.has(record.address)) throw error;
        }
      },
    };
  }

  /** Deletes what the call's resource owns, the last one first. */
  async cascade(call: Call, touched: SubresourceRecord[]): Promise<void> {
    for (const child of this.#ownedBy(call).reverse()) await this.#delete(child, call, touched);
  }

  #ownedBy(call: Call): Child[] {
    return [...this.#children.values()].filter((child) => child.owner === call.address);
  }

  #mockOf(address: Address): SubresourceMock | undefined {
    return this.mocks[address] ?? this.mocks[typeOf(address)];
  }

  async #run(
    declaration: Declaration,
    inputs: Inputs,
    { address }: SubresourceRecord,
    parent: Call,
  ): Promise<Error | undefined> {
    const mock = this.#mockOf(address);
    try {
      if (mock === undefined) await this.runner.converge(address, declaration, parent.host);
      else if ('timeout' in mock) return new TimeoutError(`${address} was not ready in time.`);
      else if ('fail' in mock) throw new Error(mock.fail);
      else
        this.runner.applied.set(address, {
          ...inputs,
          createdAt: 0,
          awaited: {},
          ...mockSnapshot(await parent.host.catalog.require(address), address, { config: inputs.config, ...mock }),
        });
      return undefined;
    } catch (cause) {
      return new ResourceFailedError(address, `${address} failed: ${messageOf(cause)}`, { cause });
    }
  }

  async #delete({ record, outcome }: Child, parent: Call, touched: SubresourceRecord[]): Promise<void> {
    await outcome;
    if (this.#mockOf(record.address) === undefined) await this.runner.remove(record.address, parent.host);
    this.runner.applied.delete(record.address);
    this.#children.delete(record.address);
    touched.push({ ...record, action: 'delete' });
  }
}
