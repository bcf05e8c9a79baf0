import { randomUUID } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import type { Address } from '../model/address.js';
import type { Requirement } from '../model/planner.js';
import type { ResourceRecord, Snapshot } from '../model/record.js';
import type { ProjectInfo } from '../sdk/context.js';
import type { NewEvent } from '../store/events.js';
import type { Store, View } from '../store/store.js';
import { Batcher } from './call/batcher.js';
import { Clients } from './call/clients.js';
import type { Host } from './call/host.js';
import type { Catalog } from './catalog.js';
import type { Env } from './inputs.js';
import type { Monitor } from './monitor.js';
import { Permits, type ProviderLimits } from './permits.js';
import type { Remote } from './remote.js';
import { upgrade } from './upgrade.js';

export interface EngineOptions {
  project: ProjectInfo;
  env: Env;
  store: Store;
  catalog: Catalog;
  /** The most lifecycle calls at once. */
  concurrency: number;
  /** Sets the catalog up for the Terraform providers that HCL requires. */
  requireProviders?: (engine: Engine, requirements: Requirement[]) => Promise<void>;
  /** By provider. */
  limits?: ReadonlyMap<string, ProviderLimits>;
}

const FLUSH_MS = 100;
const MOST_BUFFERED = 10_000;

/** What one process needs in order to plan and to make calls for one project. */
export class Engine implements Host {
  /** Of its lease, and of the attempts that it runs. */
  readonly id = randomUUID();
  readonly project: ProjectInfo;
  readonly env: Env;
  readonly store: Store;
  readonly catalog: Catalog;
  readonly concurrency: number;
  readonly permits: Permits;
  readonly clients = new Clients();
  readonly batcher = new Batcher();
  /** The tokens of the attempts whose code is running here. */
  readonly running = new Set<string>();
  readonly monitors = new Set<Monitor>();
  /** Makes the reads of a plan that this process cannot make itself. */
  remote: Remote | undefined;
  readonly #changes = new EventEmitter().setMaxListeners(0);
  #buffered: (NewEvent & { at: number })[] = [];
  #flushTimer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(private readonly options: EngineOptions) {
    ({
      project: this.project,
      env: this.env,
      store: this.store,
      catalog: this.catalog,
      concurrency: this.concurrency,
    } = options);
    this.permits = new Permits(options.concurrency, options.limits);
  }

  get closed(): boolean {
    return this.#closed;
  }

  async requireProviders(requirements: Requirement[]): Promise<void> {
    await this.options.requireProviders?.(this, requirements);
  }

  /** Records at their types' current versions. */
  async load(addresses: Address[], view: View = this.store): Promise<ResourceRecord[]> {
    const records = await view.records.getMany(addresses);
    await this.catalog.load(addresses);
    return records.map((record) => upgrade(record, this.catalog));
  }

  async latest(address: Address): Promise<Snapshot | undefined> {
    return (await this.load([address]))[0]?.applied;
  }

  /** A transaction that concerns `address`, after which those who wait for it look again. */
  async write<Result>(address: Address, work: (tx: View) => Promise<Result>): Promise<Result> {
    let lines: NewEvent[] | undefined;
    const result = await this.store.transaction(async (tx) => {
      // Log lines come before the event that ends their call. A transaction that runs again keeps its lines.
      await tx.events.add((lines ??= this.#buffered.splice(0)));
      return work(tx);
    });
    this.#changes.emit(address);
    return result;
  }

  /** Waits until the record is no longer at `revision`, or for `ms` at most, since other processes cannot tell us. */
  async changeOf(address: Address, revision: string, ms: number, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    const timer = setTimeout(abort, ms);
    signal.addEventListener('abort', abort);
    // Listening comes first, so that a write just after the look below is not missed.
    const changed = once(this.#changes, address, { signal: stop.signal }).catch(() => undefined);
    try {
      if ((await this.store.records.summaries([address])).get(address)?.revision === revision) await changed;
    } finally {
      abort();
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
    }
    signal.throwIfAborted();
  }

  /** Adds a line to a resource's log soon. Unlike a commit, it may be lost in a crash. */
  emit(event: NewEvent): void {
    if (this.#closed || this.#buffered.length >= MOST_BUFFERED) return;
    this.#buffered.push({ ...event, at: Date.now() });
    this.#flushTimer ??= setTimeout(() => void this.#flush(), FLUSH_MS);
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#flush();
    this.permits.close();
    await this.remote?.close();
    await this.clients.dispose();
    await this.catalog.close();
    await this.store.close();
  }

  async #flush(): Promise<void> {
    clearTimeout(this.#flushTimer);
    this.#flushTimer = undefined;
    // A store that fails here fails the next commit too, and that is where it is reported.
    if (this.#buffered.length > 0) await this.write('', () => Promise.resolve()).catch(() => undefined);
  }
}
