import type { z } from 'zod';
import type { Call } from '../engine/call/call.js';
import { toFailure } from '../engine/call/failure.js';
import type { Host } from '../engine/call/host.js';
import { callImport, callRead, checkedOutputs } from '../engine/call/lifecycle.js';
import type { SubresourceRecord } from '../engine/call/nursery.js';
import { usingFor } from '../engine/inputs.js';
import { isReadable } from '../engine/observe.js';
import { formatAddress, type Address } from '../model/address.js';
import { ConfigError } from '../model/errors.js';
import type { Applied, Failure, Inputs, Snapshot } from '../model/record.js';
import type { AnyResourceType } from '../sdk/resource.js';
import type { EventBody } from '../store/events.js';
import { withDependencies, type DependencyMock } from './dependencies.js';
import { asApplied, declarationOf, Sandbox, type SandboxOptions } from './sandbox.js';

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

/** One invocation under way. */
interface Session {
  call: Call;
  result: HarnessResult;
  inputs: (config: Record<string, unknown>) => Promise<Inputs>;
}

/** Calls lifecycle methods through the engine's own validation and call path, once each, with no server. */
export class ProviderHarness {
  readonly #sandbox: Sandbox;

  constructor(options: SandboxOptions = {}) {
    this.#sandbox = new Sandbox(options);
  }

  invokeCreate<Type extends AnyResourceType>(type: Type, invocation: Invocation<Type>): ResultOf<Type> {
    return this.#invoke(type, invocation, async ({ call, result, inputs }) => {
      result.outputs = (await this.#sandbox.apply(call, await inputs(invocation.config), result, invocation)).outputs;
    });
  }

  invokeUpdate<Type extends AnyResourceType>(type: Type, invocation: Invocation<Type>): ResultOf<Type> {
    return this.#invoke(type, invocation, async ({ call, result, inputs }) => {
      const { config, previousConfig } = invocation;
      const known = previousConfig === undefined ? this.#sandbox.applied.get(call.address) : undefined;
      const previous = this.#stored(call, known ?? (await inputs(previousConfig ?? config)), invocation);
      const updated = await this.#sandbox.apply(call, await inputs(config), result, { ...invocation, previous });
      result.outputs = updated.outputs;
    });
  }

  /** Also deletes the subresources that this harness has made for it. */
  invokeDelete<Type extends AnyResourceType>(type: Type, invocation: Invocation<Type>): ResultOf<Type> {
    return this.#invoke(type, invocation, async ({ call, result, inputs }) =>
      this.#sandbox.delete(call, this.#stored(call, await inputs(invocation.config), invocation), result, invocation),
    );
  }

  invokeRead<Type extends AnyResourceType>(type: Type, invocation: Invocation<Type>): ResultOf<Type> {
    if (type.kind === 'data') return this.invokeCreate(type, invocation);
    return this.#invoke(type, invocation, async ({ call, result, inputs }) => {
      if (!isReadable(call.type)) throw new ConfigError(`${call.type.name} has no onRead.`);
      const stored = this.#stored(call, await inputs(invocation.config), invocation);
      const found = await callRead(call, stored);
      if (found) Object.assign(result, { config: found.config, outputs: { ...stored.outputs, ...found.outputs } });
    });
  }

  invokeImport<Type extends AnyResourceType>(
    type: Type,
    invocation: { name: string; id: string; client?: unknown },
  ): ResultOf<Type> {
    return this.#invoke(type, { ...invocation, config: {} }, async ({ call, result, inputs }) => {
      if (!call.type.definition.onImport) throw new ConfigError(`${call.type.name} has no onImport.`);
      const found = await callImport(call, invocation.id, usingFor(call.type, undefined));
      if (found === undefined) return;
      result.outputs = (await checkedOutputs(call, await inputs(found.config), found.outputs)).outputs;
      result.config = found.config;
    });
  }

  /** Disposes of the clients that `configure` built. */
  async close(): Promise<void> {
    await this.#sandbox.close();
  }

  async #invoke<Type extends AnyResourceType>(
    member: Type,
    { name, tags, client, checkpointed, dependencies = {} }: Invocation<Type>,
    work: (session: Session) => Promise<void>,
  ): ResultOf<Type> {
    const sandbox = this.#sandbox;
    const { catalog } = sandbox.host;
    catalog.add(member);
    const result: HarnessResult = {
      success: true,
      failed: false,
      outputs: undefined,
      config: undefined,
      error: undefined,
      failure: undefined,
      subresources: [],
      checkpointed,
      logs: [],
    };
    const mocks = new Map<Address, Snapshot>();
    const host: Host = {
      ...sandbox.host,
      givenClients: client === undefined ? undefined : new Map([[member.provider.name, client]]),
      latest: async (address) => mocks.get(address) ?? sandbox.host.latest(address),
    };
    const address = formatAddress({ provider: member.provider.name, resource: member.name, name });
    const call = await sandbox.call(address, { host, tags, emit: (event) => result.logs.push(event) });
    const inputs = async (config: Record<string, unknown>): Promise<Inputs> => {
      const given = await withDependencies(config, call.type, dependencies, catalog, mocks);
      return sandbox.prepare(call, declarationOf(call.type, given));
    };
    try {
      await call.run(() => work({ call, result, inputs }));
    } catch (thrown) {
      const failure = toFailure(thrown, call.secrets);
      const error = thrown instanceof Error ? thrown : new Error(failure.message);
      Object.assign(result, { success: false, failed: true, failure, error });
    }
    return result as Awaited<ResultOf<Type>>;
  }

  #stored({ address }: Call, inputs: Inputs, { outputs }: { outputs?: object }): Applied {
    const known = this.#sandbox.objectAt(address);
    const secrets = [...inputs.secrets, ...(known?.secrets ?? [])];
    return asApplied(known?.instance ?? address, { ...inputs, secrets }, outputs ?? known?.outputs ?? {});
  }
}
