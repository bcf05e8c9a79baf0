import { randomUUID } from 'node:crypto';
import { Batcher } from '../engine/call/batcher.js';
import { Call, type CallOptions } from '../engine/call/call.js';
import { Clients } from '../engine/call/clients.js';
import type { Host } from '../engine/call/host.js';
import { callApply, callDelete, type ApplyRequest, type Attempt } from '../engine/call/lifecycle.js';
import { Nursery, type SubresourceRecord } from '../engine/call/nursery.js';
import { Catalog } from '../engine/catalog.js';
import { prepare, usingFor, type Env } from '../engine/inputs.js';
import { toExpression } from '../engine/resolve.js';
import type { Problem } from '../engine/schema/resolved.js';
import { describeProblems } from '../engine/schema/validate.js';
import { policyOf, type Type } from '../engine/types.js';
import { isSettings, splitAddress, type Address } from '../model/address.js';
import { changedFields, decide } from '../model/decide.js';
import { bareDeclaration, type Declaration } from '../model/declaration.js';
import { diff } from '../model/diff.js';
import { ConfigError } from '../model/errors.js';
import { formatPath } from '../model/path.js';
import { dependenciesOf, newRecord, type Applied, type Inputs, type Snapshot } from '../model/record.js';
import { Secrets } from '../model/secrets.js';
import type { JsonObject } from '../model/value.js';
import { withStandIns, type SubresourceMock } from './stand-ins.js';

export interface SandboxOptions {
  /** `project.root`. */
  root?: string;
  /** Each provider's settings, by its name. */
  settings?: Record<string, Record<string, unknown>>;
  /** What `fromEnv` reads; the process's environment by default. */
  env?: Env;
  /** Stand-ins for subresources, by address or by `provider/resource`. Those without one really run, in this process. */
  subresources?: Record<string, SubresourceMock>;
}

/** What a call leaves behind, whether or not it succeeds. */
export interface Trace {
  subresources: SubresourceRecord[];
  checkpointed?: object | undefined;
}

export type ApplyOptions = Partial<Pick<ApplyRequest, 'idempotencyKey' | 'attempt' | 'adopt' | 'changed'>> & {
  /** With it, the call is an update. */
  previous?: Applied;
};

/** Memory in place of the store and Temporal, around the engine's call path. The harness and conformance run on it. */
export class Sandbox {
  /** In the order in which they were first made. */
  readonly applied = new Map<Address, Applied>();
  /** Creates that failed after a checkpoint. As in the engine, they are owed a delete. */
  readonly unfinished = new Map<Address, Applied>();
  readonly host: Host;
  readonly #nursery: Nursery;

  constructor(
    { root = process.cwd(), env = process.env, settings = {}, subresources = {} }: SandboxOptions,
    catalog = new Catalog(),
    private readonly newCall = (options: CallOptions): Call => new Call(options),
  ) {
    const givenSettings = (address: Address): Snapshot | undefined => {
      const given = isSettings(address) ? settings[splitAddress(address).provider] : undefined;
      return given && ({ settings: toExpression(given, new Secrets()) } as Snapshot);
    };
    this.host = {
      project: { name: 'test', root },
      env,
      catalog,
      clients: new Clients(),
      batcher: new Batcher(),
      latest: (address) => Promise.resolve(this.applied.get(address) ?? givenSettings(address)),
    };
    this.#nursery = new Nursery(withStandIns(this, subresources));
  }

  async call(address: Address, options: Partial<Pick<CallOptions, 'host' | 'tags' | 'emit'>> = {}): Promise<Call> {
    const { host = this.host, tags = [], emit = () => undefined } = options;
    const type = await host.catalog.require(address);
    return this.newCall({ host, type, address, tags, emit, timeoutMs: policyOf(type, {}).timeoutMs });
  }

  /** Resolves and validates a declaration, and throws `ConfigError` with all that is wrong in it. */
  async prepare({ type, address, host }: Call, declaration: Declaration): Promise<Inputs> {
    const needed = dependenciesOf(address, declaration);
    const known = new Map(await Promise.all(needed.map(async (other) => [other, await host.latest(other)] as const)));
    const { catalog, env } = host;
    const { inputs, problems } = await prepare(type, address, declaration, {
      catalog,
      env,
      lookup: (other) => known.get(other),
    });
    refuse(problems);
    return inputs;
  }

  /** One attempt at a create or an update. It is given `trace.checkpointed`, and adds to it. */
  async apply(call: Call, inputs: Inputs, trace: Trace, options: ApplyOptions = {}): Promise<Applied> {
    const { address, type } = call;
    const { previous, idempotencyKey = randomUUID(), attempt = 1, adopt = false } = options;
    const subresources = this.#nursery.hostFor(call, trace.subresources);
    const made = await callApply(call, {
      inputs,
      previous,
      changed:
        options.changed ?? changedFields({ differences: diff(previous?.config ?? {}, inputs.config, type.config) }),
      idempotencyKey,
      attempt,
      adopt,
      checkpointed: trace.checkpointed as JsonObject | undefined,
      checkpoint: (outputs) => {
        trace.checkpointed = { ...trace.checkpointed, ...outputs };
        if (!previous) this.unfinished.set(address, asApplied(address, inputs, trace.checkpointed));
        return Promise.resolve();
      },
      subresources,
    });
    const applied = { ...asApplied(previous?.instance ?? idempotencyKey, inputs, {}), ...made };
    this.unfinished.delete(address);
    this.applied.set(address, applied);
    await subresources.settled();
    return applied;
  }

  /** One attempt at a delete, with its cascade. Without an object, only the subresources go. */
  async delete(call: Call, object: Applied | undefined, trace: Trace, given: Partial<Attempt> = {}): Promise<void> {
    const { idempotencyKey = randomUUID(), attempt = 1 } = given;
    const ownerFirst = call.type.definition.cascade === 'owner-first';
    if (!ownerFirst) await this.#nursery.cascade(call, trace.subresources);
    if (object) await callDelete(call, object, { idempotencyKey, attempt });
    if (ownerFirst) await this.#nursery.cascade(call, trace.subresources);
    this.applied.delete(call.address);
    this.unfinished.delete(call.address);
  }

  /** Creates, updates, replaces or keeps a resource, as its declaration asks. */
  async converge(address: Address, declaration: Declaration, host = this.host): Promise<void> {
    const call = await this.call(address, { host, tags: declaration.tags });
    const inputs = await this.prepare(call, declaration);
    const applied = this.applied.get(address);
    const { action } = decide({ ...newRecord(address, declaration, 'method'), applied }, inputs, call.type.config);
    if (action === 'keep') return;
    const trace: Trace = { subresources: [], checkpointed: this.unfinished.get(address)?.outputs };
    await call.run(async () => {
      if (action === 'replace') await this.delete(call, applied, trace);
      const previous = action === 'update' ? applied : undefined;
      await this.apply(call, inputs, trace, { previous, adopt: declaration.lifecycle.adopt });
    });
  }

  /** Deletes whatever there is of a resource. */
  async remove(address: Address, host = this.host): Promise<void> {
    const call = await this.call(address, { host });
    await call.run(() => this.delete(call, this.objectAt(address), { subresources: [] }));
  }

  objectAt(address: Address): Applied | undefined {
    return this.applied.get(address) ?? this.unfinished.get(address);
  }

  /** Disposes of the clients that `configure` built. */
  async close(): Promise<void> {
    await this.host.clients.dispose();
  }
}

export function asApplied(instance: string, inputs: Inputs, outputs: object): Applied {
  return { ...inputs, instance, outputs: outputs as JsonObject, secretOutputs: [], createdAt: Date.now(), awaited: {} };
}

/** A declaration of plain values, which may hold whole resources. */
export function declarationOf(type: Type, config: unknown): Declaration {
  const using = usingFor(type, undefined);
  return bareDeclaration(toExpression(config, new Secrets()), using);
}

export function refuse(problems: Problem[]): void {
  const [first] = problems;
  if (first === undefined) return;
  throw new ConfigError(describeProblems(problems, 'The config'), {
    field: formatPath(first.path) || undefined,
    hint: first.hint,
  });
}
