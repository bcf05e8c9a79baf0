import { AsyncLocalStorage } from 'node:async_hooks';
import { settingsAddress, splitAddress, type Address } from '../../model/address.js';
import { formatDuration } from '../../model/duration.js';
import { ResourceFailedError, TimeoutError } from '../../model/errors.js';
import type { Expression } from '../../model/expression.js';
import type { Path } from '../../model/path.js';
import type { Inputs, ObjectLocation, Snapshot } from '../../model/record.js';
import { Secrets } from '../../model/secrets.js';
import { setAt, type Json } from '../../model/value.js';
import type { CallContext, Logger } from '../../sdk/context.js';
import type { EventBody } from '../../store/events.js';
import { RESOURCE, WholeResource } from '../schema/resolved.js';
import type { Type, Values } from '../types.js';
import { clientKey, parseSettings } from './clients.js';
import { maskedJson, maskedText } from './failure.js';
import type { Host } from './host.js';
import { movedVariables, otherLocation } from './location.js';

export interface CallOptions {
  host: Host;
  type: Type;
  address: Address;
  tags: string[];
  timeoutMs: number;
  /** Receives log and progress lines, masked. */
  emit(event: EventBody): void;
  ignored?: Path[];
  /** Absent where there is no run to cancel. */
  onCancel?(listener: () => void): void;
}

const current = new AsyncLocalStorage<Call>();

/** The logger of the call that the running code belongs to, if any. It catches what providers print or leave behind. */
export function currentLogger(): Logger | undefined {
  return current.getStore()?.log;
}

/** The secrets of the call that the running code belongs to, for output that several calls share. */
export function currentSecrets(): Secrets | undefined {
  return current.getStore()?.secrets;
}

/** One call into a provider: its time limit, its secrets, and its view of other resources. */
export class Call {
  readonly host: Host;
  readonly type: Type;
  readonly address: Address;
  /** Grows as the call is shown more. */
  readonly secrets = new Secrets();
  readonly log: Logger;
  /** Settles when the provider's code has returned, which after a timeout may be never. */
  ended: Promise<void> = Promise.resolve();
  /** Tells calls that share a client from those that do not. */
  batchKey = '';
  /** What the provider was given, or has set since. */
  privateState: Json | undefined;
  readonly #options: CallOptions;
  readonly #abort = new AbortController();

  constructor(options: CallOptions) {
    this.#options = options;
    ({ host: this.host, type: this.type, address: this.address } = options);
    const at =
      (level: EventBody['level']): Logger['info'] =>
      (message: unknown, fields) =>
        options.emit({
          kind: 'log',
          level,
          message: this.#text(message),
          fields: fields === undefined ? undefined : maskedJson(fields, this.secrets),
        });
    this.log = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  }

  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  /** Rejects with `TimeoutError` when the time is up, whether or not `work` heeds the signal. */
  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    const { timeoutMs } = this.#options;
    const working = current.run(this, work);
    this.ended = working.then(ignore, ignore);
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        const error = new TimeoutError(`The call did not finish within ${formatDuration(timeoutMs)}.`, {
          hint: 'If it needs longer, raise lifecycle.timeout.',
        });
        reject(error);
        this.#abort.abort(error);
      }, timeoutMs);
    });
    return Promise.race([working, timeout]).finally(() => clearTimeout(timer));
  }

  /** `settings` are those to build the client from. By default they are the current ones, as passwords rotate. */
  async context(
    inputs: Pick<Inputs, 'using' | 'settings' | 'location'>,
    settings?: Expression,
  ): Promise<CallContext<unknown>> {
    const { host, type, address } = this;
    const chosen = settings ?? (await this.#currentSettings(address, inputs));
    this.batchKey = `${type.name} ${clientKey(type.provider, chosen)}`;
    return {
      name: splitAddress(address).name,
      address,
      tags: [...this.#options.tags],
      project: { ...host.project },
      client: await this.#client(type, chosen, inputs.location),
      signal: this.signal,
      log: this.log,
      progress: (text: unknown) => this.#options.emit({ kind: 'progress', level: 'info', message: this.#text(text) }),
      ignored: this.#options.ignored ?? [],
      privateState: structuredClone(this.privateState),
      setPrivateState: (state) => void (this.privateState = JSON.parse(JSON.stringify(state)) as Json),
      onCancel: (listener) => this.#options.onCancel?.(listener),
    };
  }

  /**
   * A stored config as a provider sees it: a copy, with a live object for each dependency. Those that `pinned` accepts
   * resolve to what was recorded with the config, the others to what was last applied.
   */
  config(
    stored: Pick<Inputs, 'config' | 'links' | 'secrets'> & Partial<Inputs>,
    pinned: (address: Address) => boolean = () => false,
  ): Values {
    this.secrets.add(stored.secrets);
    return stored.links.reduce((config, { path, address }) => {
      const resolve = async (): Promise<object> => {
        const recorded = stored.snapshots?.[address];
        const snapshot = (pinned(address) ? recorded : undefined) ?? (await this.host.latest(address)) ?? recorded;
        if (snapshot === undefined)
          throw new ResourceFailedError(address, `${address} is not ready.`, { hint: 'Apply it first.' });
        return this.instance(address, snapshot);
      };
      return setAt(config, path, Object.assign(new WholeResource(address), { resolve })) as Values;
    }, structuredClone<Values>(stored.config));
  }

  /** Another resource, with its type's methods. */
  async instance(address: Address, snapshot: Snapshot): Promise<object> {
    const type = await this.host.catalog.require(address);
    const self = {
      name: splitAddress(address).name,
      address,
      config: this.config(snapshot),
      outputs: structuredClone(snapshot.outputs),
    };
    let methods: unknown;
    if (type.definition.methods) {
      // Most methods need no client, so a failure to build it is thrown only at those that ask.
      const built = await this.#currentSettings(address, snapshot)
        .then((settings) => this.#client(type, settings))
        .then(
          (client) => () => client,
          (error: unknown) => () => {
            throw error;
          },
        );
      methods = type.definition.methods(
        Object.defineProperty({ ...self, client: undefined }, 'client', { get: built, enumerable: false }),
      );
    }
    return Object.defineProperty({ ...(methods as object), ...self }, RESOURCE, { value: true });
  }

  async #currentSettings(
    address: Address,
    { using, settings }: Pick<Inputs, 'using' | 'settings'>,
  ): Promise<Expression | undefined> {
    return (
      (using === undefined ? undefined : (await this.host.latest(settingsAddress(address, using)))?.settings) ??
      settings
    );
  }

  async #client(
    { provider, role }: Type,
    settings: Expression | undefined,
    location?: ObjectLocation,
  ): Promise<unknown> {
    if (this.host.givenClients?.has(provider.name)) return this.host.givenClients.get(provider.name);
    if (role === 'settings' || provider.configure === undefined) return undefined;
    const parsed = await parseSettings(this.host, provider, settings);
    const moved = movedVariables(location, parsed.location);
    if (moved.length > 0) throw otherLocation(moved, [this.address]);
    const config = this.config(parsed);
    return this.host.clients.get(clientKey(provider, settings), () =>
      provider.configure?.(config, { project: { ...this.host.project } }),
    );
  }

  #text(message: unknown): string {
    return typeof message === 'string'
      ? maskedText(message, this.secrets)
      : JSON.stringify(maskedJson(message, this.secrets));
  }
}

function ignore(): void {
  // The outcome is reported by `run`.
}
