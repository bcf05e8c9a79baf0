import { HoldfastError } from '../../model/errors.js';
import type { Draft, Message } from '../protocol/messages.js';
import type { ProviderMethod, RequestName, ResponseName } from '../protocol/services.js';
import { Connection, type Patience } from './connection.js';
import { checked } from './diagnostics.js';
import type { Program } from './process.js';
import { cachedSchema, stampOf } from './schema-cache.js';
import { readSchema, type ProviderSchema } from './schema.js';

/** One plan asks for many resources in turn. They need not each wait for the same failure. */
const FAILURE_MEMORY_MS = 5000;
const SCHEMA_MS = 300_000;

/** A process that is started on first use, and again whenever it has died or was stopped. */
export class Slot {
  #current: Promise<Connection> | undefined;
  #last: Connection | undefined;

  constructor(private readonly open: () => Promise<Connection>) {}

  async call<Name extends ProviderMethod>(
    name: Name,
    request: Draft<RequestName<Name>>,
    patience?: Patience,
  ): Promise<Message<ResponseName<Name>>> {
    if (this.#last?.usable === false) this.#current = this.#last = undefined;
    return (await (this.#current ??= this.#start())).call(name, request, patience);
  }

  async close(): Promise<void> {
    await this.#last?.close();
  }

  async #start(): Promise<Connection> {
    try {
      return (this.#last = await this.open());
    } catch (error) {
      const lasting = error instanceof HoldfastError && !error.retryable;
      setTimeout(() => (this.#current = undefined), lasting ? FAILURE_MEMORY_MS : 0).unref();
      throw error;
    }
  }
}

/** The processes of one Terraform provider. */
export class Plugin {
  /** For what needs no settings: validation and functions. Any process will do. */
  readonly any = new Slot(async () => [...this.#open].find((one) => one.usable) ?? this.#startSpare());
  readonly #open = new Set<Connection>();
  /** One that has no settings yet. */
  #spare: Connection | undefined;
  #schema: ProviderSchema | undefined;
  #stamp: string | undefined;

  constructor(readonly program: Program) {}

  async loadSchema(cacheFolder: string): Promise<ProviderSchema> {
    this.#stamp = await stampOf(this.program.executable);
    return (this.#schema = await cachedSchema(this.program.executable, cacheFolder, async () => {
      const response = await this.any.call('GetProviderSchema', {}, { signal: AbortSignal.timeout(SCHEMA_MS) });
      return readSchema(checked(response));
    }));
  }

  /** A process for the caller to configure. */
  async claim(): Promise<Connection> {
    const spare = this.#spare;
    this.#spare = undefined;
    return spare?.usable ? spare : this.#start();
  }

  async close(): Promise<void> {
    await Promise.all([...this.#open].map((connection) => connection.close()));
  }

  async #startSpare(): Promise<Connection> {
    return (this.#spare = await this.#start());
  }

  async #start(): Promise<Connection> {
    const { name, executable } = this.program;
    if ((await stampOf(executable)) !== this.#stamp) {
      throw new HoldfastError(
        'plugin-changed',
        `The Terraform provider "${name}" was changed or removed while in use.`,
        {
          hint: 'Run the command again. If a long-running worker made the call, restart it.',
        },
      );
    }
    const connection = await Connection.open(this.program);
    this.#open.add(connection);
    void connection.ended.then(() => this.#open.delete(connection));
    // Unless they say otherwise, providers set themselves up when they are asked for their schema.
    if (this.#schema?.schemaOptional === false)
      await connection.call('GetProviderSchema', {}, { signal: AbortSignal.timeout(SCHEMA_MS) });
    return connection;
  }
}
