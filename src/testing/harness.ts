import { randomUUID } from 'node:crypto';
import type { z } from 'zod';
import { Batcher } from '../engine/call/batcher.js';
import { Call } from '../engine/call/call.js';
import { Clients } from '../engine/call/clients.js';
import { toFailure } from '../engine/call/failure.js';
import type { Host } from '../engine/call/host.js';
import { callApply, callDelete, callImport, callRead, checkedOutputs } from '../engine/call/lifecycle.js';
import { Catalog } from '../engine/catalog.js';
import { prepare, usingFor, type Env } from '../engine/inputs.js';
import { toExpression } from '../engine/resolve.js';
import { describeProblem } from '../engine/schema/validate.js';
import { policyOf, type Type } from '../engine/types.js';
import { formatAddress, type Address } from '../model/address.js';
import type { Declaration } from '../model/declaration.js';
import { decide } from '../model/decide.js';
import { diff } from '../model/diff.js';
import { referencesIn } from '../model/expression.js';
import { ConfigError } from '../model/errors.js';
import { formatPath } from '../model/path.js';
import { newRecord, type Failure, type Inputs, type Snapshot } from '../model/record.js';
import { Secrets } from '../model/secrets.js';
import type { JsonObject } from '../model/value.js';
import type { AnyResourceType } from '../sdk/resource.js';
import type { EventBody } from '../store/events.js';
import { withDependencies, type DependencyMock } from './dependencies.js';
import { Nursery, type SubresourceMock, type SubresourceRecord } from './nursery.js';

export interface HarnessOptions {
  /** `project.root`; the current folder by default. */
  root?: string;
  /** Each provider's settings, by its name. */
  settings?: Record<string, Record<string, unknown>>;
  /** What `fromEnv` reads; the process's environment by default. */
  env?: Env;
  /** Stand-ins for subresources, by address or by `provider/resource`. Those without one really run, in this process. */
  subresources?: Record<string, SubresourceMock>;
}

interface Invocation<Type extends AnyResourceType> {
  name: string;
  /** As a manifest would give it: it is coerced and validated. */
  config: Record<string, unknown>;
  previousConfig?: Record<string, unknown>;
  /** By default those of this harness's last create or update under this name. */
  outputs?: Partial<z.output<Type['outputs']>>;
  /** In place of what `configure` would return. */
  client?: unknown;
  /** What `dependency` fields resolve to, by field or by address. By default, what this harness has created. */
  dependencies?: Record<string, DependencyMock>;
  tags?: string[];
  idempotencyKey?: string;
  attempt?: number;
  checkpointed?: Partial<z.output<Type['outputs']>>;
  adopt?: boolean;
  /** `ctx.changed`, for an update after drift. By default, the fields that differ from `previousConfig`. */
  changed?: string[];
}

export interface HarnessResult<Outputs = Record<string, unknown>> {
  success: boolean;
  failed: boolean;
  outputs: Outputs | undefined;
  /** What a read or an import found. After a read that found nothing, both this and `outputs` are undefined. */
  config: Record<string, unknown> | undefined;
  /** What was thrown, as it was. */
  error: Error | undefined;
  /** The error as Holdfast would record it, with secrets masked. */
  failure: Failure | undefined;
  /** Those that the call applied or deleted. */
  subresources: SubresourceRecord[];
  checkpointed: Partial<Outputs> | undefined;
  logs: Pick<EventBody, 'kind' | 'level' | 'message' | 'fields'>[];
}

type ResultOf<Type extends AnyResourceType> = Promise<HarnessResult<z.output<Type['outputs']>>>;
type Stored = Inputs & Snapshot;

/** One invocation under way. */
interface Session {
  call: Call;
  address: Address;
  result: HarnessResult;
  inputs(config: Record<string, unknown>): Promise<Inputs>;
}

/** Calls lifecycle methods through the engine's own validation and call path, once each, with no server. */
export class ProviderHarness {
  readonly #options: HarnessOptions;
  readonly #catalog = new Catalog();
  readonly #clients = new Clients();
  readonly #batcher = new Batcher();
  readonly #applied = new Map<Address, Stored>();
  readonly #nursery: Nursery;

  constructor(options: HarnessOptions = {}) {
    this.#options = options;
    this.#nursery = new Nursery(options.subresources ?? {}, {
      applied: this.#applied,
      apply: (type, address, declaration, parent) => this.#applyChild(type, address, declaration, parent),
      delete: (type, address, parent) => this.#deleteChild(type, address, parent),
    });
  }

  invokeCreate<Type extends AnyResourceType>(type: Type, invocation: Invocation<Type>): ResultOf<Type> {
    return this.#invoke(type, invocation, async (session) =>
      this.#apply(session, await session.inputs(invocation.config), undefined, invocation),
    );
  }

  invokeUpdate<Type extends AnyResourceType>(type: Type, invocation: Invocation<Type>): ResultOf<Type> {
    return this.#invoke(type, invocation, async (session) => {
      const known = invocation.previousConfig === undefined ? this.#applied.get(session.address) : undefined;
      const previous = this.#stored(
        session,
        known ?? (await session.inputs(invocation.previousConfig ?? invocation.config)),
        invocation,
      );
      await this.#apply(session, await session.inputs(invocation.config), previous, invocation);
    });
  }

  /** Also deletes the subresources that this harness has made for it. */
  invokeDelete<Type extends AnyResourceType>(type: Type, invocation: Invocation<Type>): ResultOf<Type> {
    return this.#invoke(type, invocation, async (session) =>
      this.#delete(
        session.call,
        this.#stored(session, await session.inputs(invocation.config), invocation),
        session.result.subresources,
        invocation,
      ),
    );
  }

  invokeRead<Type extends AnyResourceType>(type: Type, invocation: Invocation<Type>): ResultOf<Type> {
    if (type.kind === 'data') return this.invokeCreate(type, invocation);
    return this.#invoke(type, invocation, async (session) => {
      requireMethod(session.call.type, session.call.type.definition.readBatch ? 'readBatch' : 'onRead');
      const stored = this.#stored(session, await session.inputs(invocation.config), invocation);
      const found = await callRead(session.call, stored);
      if (found)
        Object.assign(session.result, { config: found.config, outputs: { ...stored.outputs, ...found.outputs } });
    });
  }

  invokeImport<Type extends AnyResourceType>(
    type: Type,
    invocation: { name: string; id: string; client?: unknown },
  ): ResultOf<Type> {
    return this.#invoke(type, { ...invocation, config: {} }, async ({ call, result, ...session }) => {
      requireMethod(call.type, 'onImport');
      const found = await callImport(call, invocation.id, usingFor(call.type, undefined));
      if (found === undefined) return;
      result.outputs = (await checkedOutputs(call, await session.inputs(found.config), found.outputs)).outputs;
      result.config = found.config;
    });
  }

  /** Disposes of the clients that `configure` built. */
  async close(): Promise<void> {
    await this.#clients.dispose();
  }

  async #invoke<Type extends AnyResourceType>(
    member: Type,
    invocation: Invocation<Type>,
    work: (session: Session) => Promise<void>,
  ): ResultOf<Type> {
    const address = formatAddress({ provider: member.provider.name, resource: member.name, name: invocation.name });
    const result: HarnessResult = {
      success: true,
      failed: false,
      outputs: undefined,
      config: undefined,
      error: undefined,
      failure: undefined,
      subresources: [],
      checkpointed: undefined,
      logs: [],
    };
    const mocks = new Map<Address, Snapshot>();
    const call = await this.#call(
      member,
      address,
      this.#host(mocks, member, invocation.client),
      invocation.tags ?? [],
      result.logs,
    );
    const inputs = async (config: Record<string, unknown>): Promise<Inputs> => {
      const given = await withDependencies(config, call.type, invocation.dependencies ?? {}, this.#catalog, mocks);
      const declaration = {
        config: toExpression(given, new Secrets()),
        tags: [],
        dependsOn: [],
        using: usingFor(call.type, undefined),
        lifecycle: {},
      };
      return this.#prepare(call, declaration, (other) => mocks.get(other) ?? this.#applied.get(other));
    };
    try {
      await call.run(() => work({ call, address, result, inputs }));
    } catch (error) {
      const failure = toFailure(error, call.secrets);
      Object.assign(result, {
        success: false,
        failed: true,
        failure,
        error: error instanceof Error ? error : new Error(failure.message),
      });
    }
    return result as Awaited<ResultOf<Type>>;
  }

  #host(mocks: Map<Address, Snapshot>, { provider }: AnyResourceType, client: unknown): Host {
    const { root = process.cwd(), env = process.env, settings = {} } = this.#options;
    const settingsOf = (address: Address): Snapshot | undefined => {
      const given = settings[/^([^/]+)\/provider\//.exec(address)?.[1] ?? ''];
      return given && ({ settings: toExpression(given, new Secrets()) } as Snapshot);
    };
    return {
      project: { name: 'test', root },
      env,
      catalog: this.#catalog,
      clients: this.#clients,
      batcher: this.#batcher,
      givenClients: client === undefined ? undefined : new Map([[provider.name, client]]),
      latest: (address) => Promise.resolve(mocks.get(address) ?? this.#applied.get(address) ?? settingsOf(address)),
    };
  }

  async #call(
    member: AnyResourceType,
    address: Address,
    host: Host,
    tags: string[],
    logs: HarnessResult['logs'],
  ): Promise<Call> {
    this.#catalog.add(member);
    const type = await this.#catalog.require(address);
    return new Call({
      host,
      type,
      address,
      tags,
      timeoutMs: policyOf(type, {}).timeoutMs,
      emit: (event) => logs.push(event),
    });
  }

  async #prepare(
    { type, address, host }: Call,
    declaration: Declaration,
    lookup: (address: Address) => Snapshot | undefined,
  ): Promise<Inputs> {
    const { inputs, problems } = await prepare(type, address, declaration, {
      catalog: this.#catalog,
      lookup,
      env: host.env,
    });
    const [first] = problems;
    if (first === undefined) return inputs;
    throw new ConfigError(problems.map((problem) => describeProblem(problem, 'The config')).join(' '), {
      field: formatPath(first.path) || undefined,
      hint: first.hint,
    });
  }

  #stored({ address }: Session, inputs: Inputs, { outputs }: { outputs?: object }): Stored {
    const known = this.#applied.get(address);
    const secrets = [...inputs.secrets, ...(known?.secrets ?? [])];
    return {
      ...inputs,
      instance: address,
      outputs: (outputs ?? known?.outputs ?? {}) as JsonObject,
      secretOutputs: [],
      secrets,
    };
  }

  async #apply(
    { call, address, result }: Omit<Session, 'inputs'>,
    inputs: Inputs,
    previous: Stored | undefined,
    given: Partial<Invocation<AnyResourceType>>,
  ): Promise<void> {
    result.checkpointed = given.checkpointed;
    const subresources = this.#nursery.hostFor(call, result.subresources);
    const made = await callApply(call, {
      inputs,
      previous,
      changed: given.changed ?? [
        ...new Set(diff(previous?.config ?? {}, inputs.config, call.type.config).map(({ path }) => String(path[0]))),
      ],
      idempotencyKey: given.idempotencyKey ?? randomUUID(),
      attempt: given.attempt ?? 1,
      adopt: given.adopt ?? false,
      checkpointed: given.checkpointed as JsonObject | undefined,
      checkpoint: (outputs) => Promise.resolve(void (result.checkpointed = { ...result.checkpointed, ...outputs })),
      subresources,
    });
    await subresources.settled();
    this.#applied.set(address, { ...inputs, ...made, instance: address });
    result.outputs = made.outputs;
  }

  async #delete(
    call: Call,
    stored: Stored,
    touched: SubresourceRecord[],
    given: { idempotencyKey?: string; attempt?: number } = {},
  ): Promise<void> {
    const ownerFirst = call.type.definition.cascade === 'owner-first';
    if (!ownerFirst) await this.#nursery.cascade(call, touched);
    await callDelete(call, stored, {
      idempotencyKey: given.idempotencyKey ?? randomUUID(),
      attempt: given.attempt ?? 1,
    });
    if (ownerFirst) await this.#nursery.cascade(call, touched);
    this.#applied.delete(call.address);
  }

  async #applyChild(member: AnyResourceType, address: Address, declaration: Declaration, parent: Call): Promise<void> {
    const call = await this.#call(member, address, parent.host, declaration.tags, []);
    const known = new Map(
      await Promise.all(
        referencedBy(declaration).map(async (other) => [other, await parent.host.latest(other)] as const),
      ),
    );
    const inputs = await this.#prepare(call, declaration, (other) => known.get(other));
    const previous = this.#applied.get(address);
    const action = decide(
      { ...newRecord(address, declaration, 'method'), applied: previous && { ...previous, createdAt: 0, awaited: {} } },
      inputs,
      call.type.config,
    ).action;
    if (action === 'keep') return;
    const result = { subresources: [] } as unknown as HarnessResult;
    await call.run(async () => {
      if (previous && action === 'replace') await this.#delete(call, previous, []);
      await this.#apply({ call, address, result }, inputs, action === 'update' ? previous : undefined, {});
    });
  }

  async #deleteChild(member: AnyResourceType, address: Address, parent: Call): Promise<void> {
    const call = await this.#call(member, address, parent.host, [], []);
    const stored = this.#applied.get(address);
    if (stored) await call.run(() => this.#delete(call, stored, []));
  }
}

function referencedBy({ config }: Declaration): Address[] {
  return referencesIn(config).map(({ reference }) => reference.address);
}

function requireMethod(type: Type, method: 'onRead' | 'readBatch' | 'onImport'): void {
  if (type.definition[method] === undefined) throw new ConfigError(`${type.name} has no ${method}.`);
}
