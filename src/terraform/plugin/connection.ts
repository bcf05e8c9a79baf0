import { Client, credentials, status, type ServiceError } from '@grpc/grpc-js';
import { currentSecrets } from '../../engine/call/call.js';
import { ProviderError } from '../../model/errors.js';
import { createCertificate, TLS_NAME } from '../protocol/certificate.js';
import type { Draft, Message, MessageName } from '../protocol/messages.js';
import { CHANNEL_OPTIONS, PLUGIN_SERVICE, providerService } from '../protocol/services.js';
import type { Method, ProviderMethod, ProviderService, RequestName, ResponseName } from '../protocol/services.js';
import { PluginProcess, within, type Program } from './process.js';

/** When to give up on a call. One that changes something is never dropped, since its answer says what exists now. */
export interface Patience {
  /** Its time is up. */
  signal?: AbortSignal;
  /** Its run is cancelled. */
  cancelled?: AbortSignal;
}

/** For a plugin that was asked to stop overdue calls. */
const STOP_GRACE_MS = 20_000;
const EXIT_GRACE_MS = 2000;
/** A worker may run for weeks. It should not hold a process for all the settings it ever saw, nor their stale sessions. */
const IDLE_MS = 600_000;

class PluginLostError extends ProviderError {
  override readonly code = 'plugin-crashed';
}

/** Mutual TLS over gRPC to one plugin process. */
export class Connection {
  readonly #calls = new Set<Patience & { answer: Promise<unknown> }>();
  #retired = false;
  #stopSent = false;
  #listening = false;
  #killTimer: NodeJS.Timeout | undefined;
  readonly #idleTimer = setTimeout(() => this.#calls.size === 0 && void this.close(), IDLE_MS).unref();
  #closed: Promise<void> | undefined;

  private constructor(
    private readonly name: string,
    private readonly process: PluginProcess,
    private readonly client: Client,
    private readonly service: ProviderService,
  ) {
    void process.ended.then(() => {
      clearTimeout(this.#killTimer);
      clearTimeout(this.#idleTimer);
      client.close();
    });
  }

  static async open(program: Program): Promise<Connection> {
    const ours = await createCertificate();
    const process = new PluginProcess(program, ours.certificate);
    const { version, network, address, certificate } = await process.handshake();
    const tls = credentials.createSsl(Buffer.from(certificate), Buffer.from(ours.key), Buffer.from(ours.certificate));
    const client = new Client(network === 'unix' ? `unix:${address}` : address, tls, {
      ...CHANNEL_OPTIONS,
      'grpc.ssl_target_name_override': TLS_NAME,
      'grpc.default_authority': TLS_NAME,
      'grpc.enable_http_proxy': 0,
      'grpc.enable_retries': 0,
    });
    return new Connection(program.name, process, client, providerService(version));
  }

  /** Whether it takes new calls. */
  get usable(): boolean {
    return this.process.running && !this.#retired;
  }

  get ended(): Promise<unknown> {
    return this.process.ended;
  }

  async call<Name extends ProviderMethod>(
    name: Name,
    request: Draft<RequestName<Name>>,
    patience: Patience = {},
  ): Promise<Message<ResponseName<Name>>> {
    patience.signal?.throwIfAborted();
    this.process.output.secrets.add(currentSecrets() ?? []);
    if (name !== 'GetProviderSchema') this.#listen();
    const changes = name === 'ApplyResourceChange';
    const method = this.service[name] as Method<RequestName<Name>, ResponseName<Name>>;
    const entry = { ...patience, answer: this.#send(method, request, changes ? undefined : patience.signal) };
    const signals = changes ? [patience.signal, patience.cancelled] : [];
    const retire = (): void => this.#retire();
    this.#calls.add(entry);
    for (const signal of signals) signal?.addEventListener('abort', retire);
    try {
      return await entry.answer;
    } catch (error) {
      if (!changes) patience.signal?.throwIfAborted();
      throw await this.#explain(error as ServiceError, name, changes);
    } finally {
      for (const signal of signals) signal?.removeEventListener('abort', retire);
      this.#calls.delete(entry);
      if (this.#retired) this.#retire();
      else this.#idleTimer.refresh();
    }
  }

  /** Gives the calls that are left a moment to say what they have made, and ends the process. */
  close(): Promise<void> {
    this.#retired = true;
    return (this.#closed ??= (async () => {
      if (this.#calls.size > 0) this.#stop();
      await within(EXIT_GRACE_MS, Promise.allSettled([...this.#calls].map(({ answer }) => answer)));
      if (this.process.running) this.#send(PLUGIN_SERVICE.Shutdown, {}).catch(() => undefined);
      await within(EXIT_GRACE_MS, this.process.ended);
      await this.process.kill();
    })());
  }

  /** The protocol can only stop all of a process's calls. So it gets no new ones, and is stopped when none is wanted. */
  #retire(): void {
    this.#retired = true;
    const calls = [...this.#calls];
    if (calls.length === 0) return void this.close();
    if (calls.every(({ signal, cancelled }) => signal?.aborted || cancelled?.aborted)) this.#stop();
    if (calls.every(({ signal }) => signal?.aborted))
      this.#killTimer ??= setTimeout(() => void this.process.kill(), STOP_GRACE_MS).unref();
  }

  #stop(): void {
    if (!this.#stopSent) this.#send(this.service.StopProvider, {}).catch(() => undefined);
    this.#stopSent = true;
  }

  /** What a Go plugin prints comes this way, and it blocks if nobody reads. Other plugins may have no such stream. */
  #listen(): void {
    if (this.#listening || !this.process.running) return;
    this.#listening = true;
    const { path, requestSerialize, responseDeserialize } = PLUGIN_SERVICE.StreamStdio;
    this.client
      .makeServerStreamRequest(path, requestSerialize, responseDeserialize, {})
      .on('data', ({ channel, data }: Message<'StdioData'>) =>
        this.process.output.add(channel === 'stdout' ? channel : 'stderr', Buffer.from(data).toString()),
      )
      .on('error', () => undefined);
  }

  #send<Request extends MessageName, Response extends MessageName>(
    { path, requestSerialize, responseDeserialize }: Method<Request, Response>,
    request: Draft<Request>,
    signal?: AbortSignal,
  ): Promise<Message<Response>> {
    return new Promise((resolve, reject) => {
      const cancel = (): void => call.cancel();
      const call = this.client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        (error, response) => {
          signal?.removeEventListener('abort', cancel);
          if (error) reject(error);
          else resolve(response as Message<Response>);
        },
      );
      signal?.addEventListener('abort', cancel);
    });
  }

  async #explain({ code, details, message }: ServiceError, call: string, outcomeUnknown: boolean): Promise<Error> {
    const provider = `The Terraform provider "${this.name}"`;
    const cutOff = !this.process.running || [status.UNAVAILABLE, status.CANCELLED, status.INTERNAL].includes(code);
    const how = cutOff ? await within(2 * EXIT_GRACE_MS, this.process.ended) : undefined;
    if (how === undefined && code !== status.UNAVAILABLE) {
      return new ProviderError(`${provider} could not answer ${call}: ${details || message}`, {
        retryable: false,
        outcomeUnknown: outcomeUnknown && code !== status.UNIMPLEMENTED,
        hint: 'Try another release of the provider, or tell its author.',
      });
    }
    await this.process.kill();
    const what = how ?? `could not be reached (${details})`;
    return new PluginLostError(`${provider} ${what} during ${call}. ${this.process.output.describe()}`, {
      outcomeUnknown,
      hint: 'It is started again for the next call. If it keeps failing, try another release, or tell its author.',
    });
  }
}
