import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { assess, digestOf, type Assessment } from '../../engine/assess.js';
import type { Call } from '../../engine/call/call.js';
import { callDirectly, type DirectHost } from '../../engine/call/direct.js';
import { retryDelay } from '../../engine/call/failure.js';
import { callApply, callDelete, type Attempt } from '../../engine/call/lifecycle.js';
import { Nursery, type Request, type SubresourceRecord } from '../../engine/call/nursery.js';
import type { SubresourceHost } from '../../engine/call/subresources.js';
import { isReadable, observe } from '../../engine/observe.js';
import type { Permit } from '../../engine/permits.js';
import type { Type } from '../../engine/types.js';
import { typeOf, type Address } from '../../model/address.js';
import { changedFields } from '../../model/decide.js';
import { diff } from '../../model/diff.js';
import { newRecord, refreshed, type Applied, type ResourceRecord } from '../../model/record.js';
import { canonicalJson, equal, hasUnknown, type JsonObject } from '../../model/value.js';
import { Findings, refuse } from './findings.js';
import { lookupIn, type Memory } from './memory.js';
import type { Session } from './session.js';

/** How long a call that has timed out gets to end. Two attempts never run at once. */
const GRACE_MS = 10_000;

/** One of Terraform's resources with its subresources, for the length of one request. */
export class Family {
  readonly warnings: string[] = [];
  readonly #records: Map<Address, ResourceRecord>;
  readonly #failed = new Set<Address>();
  readonly #nursery: Nursery;
  readonly #host: DirectHost;
  readonly #lookup: (address: Address) => Applied | undefined;

  constructor(
    private readonly session: Session,
    private readonly start: Memory,
  ) {
    this.#records = new Map([start.root, ...start.subresources].map((record) => [record.address, record]));
    const outside = lookupIn(start.dependencies);
    this.#lookup = (address) => this.#records.get(address)?.applied ?? outside(address);
    const latest: DirectHost['latest'] = async (address) => {
      const found = this.#lookup(address);
      return found && !hasUnknown(found.outputs) ? found : session.latest(address);
    };
    this.#host = { ...session, latest };
    const remove = (address: Address): Promise<void> => this.#remove(address);
    this.#nursery = new Nursery(
      { applied: this.#lookup, start: (one) => this.#start(one), remove },
      start.subresources,
    );
  }

  /** As things stand, also after a failure. */
  get memory(): Memory {
    const { address } = this.start.root;
    const subresources = [...this.#records.values()].filter((record) => record.address !== address);
    return { ...this.start, root: this.#get(address), subresources };
  }

  /** Reads every object, and notes how it has drifted. */
  async refresh(): Promise<void> {
    const read = async (record: ResourceRecord): Promise<void> => {
      const { address, applied } = record;
      const type = await this.#typeOf(address);
      if (applied === undefined || !isReadable(type)) return;
      const found = await observe(this.#host, type, record, applied);
      if ('error' in found) throw new Findings([{ ...found.error, message: `${address}: ${found.error.message}` }]);
      this.warnings.push(...found.warnings);
      const { drift, privateState = applied.privateState } = found;
      const real = drift?.missing ? undefined : drift;
      // Outputs that have changed by themselves are simply taken over.
      const onlyOutputs =
        real && real.outdated === undefined && diff(applied.config, real.config, type.config).length === 0;
      const outputs = real?.outputs ?? applied.outputs;
      this.#set(address, { applied: { ...applied, outputs, privateState }, drift: onlyOutputs ? undefined : drift });
    };
    await Promise.all([...this.#records.values()].map(read));
  }

  async assess(address = this.start.root.address): Promise<Assessment> {
    return assess(this.#host, await this.#typeOf(address), this.#get(address), {
      lookup: this.#lookup,
      ownsAny: this.#nursery.ownedBy(address).length > 0,
      inUse: false,
      offline: !this.session.settingsKnown,
      env: address === this.start.root.address ? this.session.env : undefined,
    });
  }

  /** Whether something that it owns has drifted, has failed, or takes a resource that changes. */
  async hasWorkBelow(address = this.start.root.address): Promise<boolean> {
    for (const child of this.#nursery.ownedBy(address)) {
      if (this.#get(child).retired.length > 0 || (await this.assess(child)).action !== 'keep') return true;
      if (await this.hasWorkBelow(child)) return true;
    }
    return false;
  }

  /** Creates or updates the resource. Returns or throws only once all of its subresources have come to rest. */
  apply(): Promise<void> {
    return this.#converge(this.start.root.address).finally(() => this.#nursery.idle());
  }

  destroy(): Promise<void> {
    return this.#deleteAll(this.start.root.address);
  }

  async #start({ address, owner, declaration }: Request): Promise<undefined> {
    this.#records.set(address, {
      ...(this.#records.get(address) ?? newRecord(address, declaration, 'method')),
      owner,
      declaration,
    });
    this.#failed.delete(address);
    await this.#converge(address).catch((error: unknown) => {
      this.#failed.add(address);
      throw error;
    });
    return undefined;
  }

  async #converge(address: Address): Promise<void> {
    const earlier = this.#nursery.ownedBy(address);
    await this.#change(address);
    // Its method need not have run, or applied them again. If their outputs change now, it has to hear of that.
    const rest = earlier.filter((child) => this.#records.has(child) && !this.#failed.has(child));
    for (const child of rest) await this.#converge(child);
    if (rest.length > 0) await this.#change(address);
  }

  async #change(address: Address): Promise<void> {
    const assessment = await this.assess(address);
    const { action, inputs, order, problems } = assessment;
    refuse(problems);
    const { applied, operation, retired } = this.#get(address);
    // Terraform replaces its own resources, with a delete and a create.
    const replace = action === 'replace' && address !== this.start.root.address;
    const { resumeCreate = true } = (await this.#typeOf(address)).definition;
    const abandoned = operation?.verb === 'create' && !(resumeCreate && equal(operation.inputs.config, inputs.config));
    if (abandoned || (replace && order === 'delete-first')) await this.#deleteAll(address);

    if (action === 'keep') this.#set(address, { applied: applied && refreshed(applied, inputs), drift: undefined });
    else await this.#applyObject(address, assessment, replace || action === 'create' ? 'create' : 'update');

    if (applied && replace && order === 'create-first') this.#set(address, { retired: [...retired, applied] });
    await this.#deleteRetired(address);
  }

  async #applyObject(address: Address, assessment: Assessment, verb: 'create' | 'update'): Promise<void> {
    const { inputs } = assessment;
    const type = await this.#typeOf(address);
    const { applied, operation: last } = this.#get(address);
    const unfinished = last?.verb === verb ? last : undefined;
    const previous = verb === 'update' ? applied : undefined;
    const differences = [
      ...assessment.differences,
      ...diff(unfinished?.inputs.config ?? inputs.config, inputs.config, type.config),
    ];
    const again = unfinished && equal(unfinished.inputs.config, inputs.config);
    const operation = { ...unfinished, verb, inputs, key: again ? unfinished.key : randomUUID() };
    const checkpoint = (outputs: JsonObject): Promise<void> => {
      operation.checkpoint = { ...operation.checkpoint, ...outputs };
      return Promise.resolve();
    };
    this.#set(address, { operation });

    const awaited = { ...previous?.awaited };
    const touched: SubresourceRecord[] = [];
    let settled = (): Promise<void> => Promise.resolve();
    const result = await this.#call(address, operation.key, verb, (call, attempt, permit) => {
      const inner = this.#nursery.hostFor(call, touched);
      settled = () => inner.settled();
      const subresources = waitingWithout(permit, inner, awaited);
      const request = { ...attempt, inputs, previous, changed: changedFields({ differences }), adopt: false };
      call.privateState = operation.privateState;
      return callApply(call, { ...request, checkpointed: operation.checkpoint, checkpoint, subresources }).finally(
        () => (operation.privateState = call.privateState),
      );
    });
    const instance = previous?.instance ?? `${type.name}:${operation.key}`;
    const made = { ...inputs, ...result, instance, createdAt: previous?.createdAt ?? Date.now(), awaited };
    this.#set(address, { applied: made, operation: undefined, drift: undefined, mustReplace: undefined });
    const name = this.#nameOf(address, made);
    if (name !== undefined) this.session.made.set(name, instance);
    await settled();
  }

  async #remove(address: Address): Promise<void> {
    if (this.#records.has(address)) await this.#deleteAll(address);
    this.#records.delete(address);
  }

  /** Its objects and its subresources. Each is forgotten as it goes, so that a failure leaves a true record. */
  async #deleteAll(address: Address): Promise<void> {
    const ownerFirst = (await this.#typeOf(address)).definition.cascade === 'owner-first';
    const cascade = (): Promise<void> => this.#nursery.cascade({ address, host: this.#host }, []);
    if (!ownerFirst) await cascade();
    await this.#deleteRetired(address);
    const { applied, operation, drift } = this.#get(address);
    const checkpoint = operation?.verb === 'delete' ? undefined : operation?.checkpoint;
    if (operation?.verb === 'create' && checkpoint) {
      const rest = { secretOutputs: [], createdAt: 0, awaited: {}, privateState: operation.privateState };
      await this.#deleteObject(address, { ...operation.inputs, ...rest, instance: operation.key, outputs: checkpoint });
      this.#set(address, { operation: undefined });
    }
    if (applied && !drift?.missing) {
      const learnt = operation?.verb === 'update' ? checkpoint : undefined;
      await this.#deleteObject(address, { ...applied, outputs: { ...learnt, ...applied.outputs } });
    }
    this.#set(address, { applied: undefined, operation: undefined, drift: undefined });
    if (ownerFirst) await cascade();
  }

  async #deleteRetired(address: Address): Promise<void> {
    for (const object of this.#get(address).retired) {
      await this.#deleteObject(address, object);
      this.#set(address, { retired: this.#get(address).retired.slice(1) });
    }
  }

  async #deleteObject(address: Address, object: Applied): Promise<void> {
    const name = this.#nameOf(address, object) ?? '';
    const holder = this.session.made.get(name) ?? object.instance;
    if (holder !== object.instance) {
      this.warnings.push(`The old object of ${address} was not deleted, since one that was just applied is the same.`);
      return;
    }
    const key = digestOf({ delete: object.instance });
    await this.#call(address, key, 'delete', (call, attempt) => callDelete(call, object, attempt));
    this.session.made.delete(name);
  }

  /** With `create_before_destroy`, an owner and its replacement can have the very same subresource. */
  #nameOf(address: Address, { identity, config, outputs }: Applied): string | undefined {
    if (identity !== undefined) return `${typeOf(address)} ${identity}`;
    return address === this.start.root.address ? undefined : canonicalJson([address, config, outputs]);
  }

  async #call<Result>(
    address: Address,
    idempotencyKey: string,
    verb: 'create' | 'update' | 'delete',
    work: (call: Call, attempt: Attempt, permit: Permit) => Promise<Result>,
  ): Promise<Result> {
    const type = await this.#typeOf(address);
    const { signal } = this.session.stop;
    const pause = (ms: number): Promise<boolean> => sleep(ms, true, { signal }).catch(() => false);
    const outcome = await callDirectly(
      this.#host,
      type,
      this.#get(address),
      (call, { attempt, permit }) => work(call, { idempotencyKey, attempt }, permit),
      {
        emit: (event) => this.session.log(address, event),
        onCancel: (listener) => (signal.aborted ? listener() : signal.addEventListener('abort', listener)),
        async afterFailure(thrown, failures, call) {
          const delay = retryDelay(thrown, failures);
          const uncertain = call.signal.aborted && verb === 'create' && type.definition.idempotentCreate === false;
          if (delay === undefined || uncertain) return undefined;
          const ended = await Promise.race([call.ended.then(() => true), pause(GRACE_MS).then(() => false)]);
          return ended && (await pause(delay)) ? 0 : undefined;
        },
      },
    );
    if ('error' in outcome) throw new Findings([outcome.error]);
    return outcome.result;
  }

  #typeOf(address: Address): Promise<Type> {
    return this.session.catalog.require(address);
  }

  #get(address: Address): ResourceRecord {
    const record = this.#records.get(address);
    if (record === undefined) throw new Error(`There is no record of ${address}.`);
    return record;
  }

  #set(address: Address, change: Partial<ResourceRecord>): void {
    this.#records.set(address, { ...this.#get(address), ...change });
  }
}

/**
 * Gives the permit up during waits, and notes in `awaited` what the call was shown. It registers no type: a later
 * process knows only those of the module, and could not delete an object of any other.
 */
function waitingWithout(permit: Permit, inner: SubresourceHost, awaited: Applied['awaited']): SubresourceHost {
  return {
    apply: (request) => inner.apply(request),
    list: () => inner.list(),
    delete: (address, signal) => permit.yieldDuring(() => inner.delete(address, signal)),
    async waitReady(address, signal) {
      const ready = await permit.yieldDuring(() => inner.waitReady(address, signal));
      awaited[address] = digestOf(ready.outputs);
      return ready;
    },
  };
}
