import { randomUUID } from 'node:crypto';
import { diff } from '../../model/diff.js';
import { ConfigError, ProviderError } from '../../model/errors.js';
import { formatPath } from '../../model/path.js';
import type { Applied, Attempts, ResourceRecord } from '../../model/record.js';
import type { JsonObject } from '../../model/value.js';
import { StoreError } from '../../store/errors.js';
import type { View } from '../../store/store.js';
import { Call } from '../call/call.js';
import { toFailure } from '../call/failure.js';
import { callApply, callDelete, callRead, type Result } from '../call/lifecycle.js';
import type { CallEnd, CallStart } from '../monitor.js';
import { isReadable, realConfig, stubbornWarning } from '../observe.js';
import type { Permit } from '../permits.js';
import { policyOf } from '../types.js';
import { watchForCancel } from './cancellation.js';
import { commitApply, commitDelete, recordFailure, type Setback } from './commit.js';
import { Interrupted, superseded, type AttemptHooks } from './hooks.js';
import { recordIntent } from './intent.js';
import type { ApplyCall, DeleteCall, Turn } from './move.js';
import { withPrivateState } from './private-state.js';
import { StoredSubresources } from './stored-subresources.js';

/** `stale`: the store has moved on, so look again. `settled`: the resource is ready. */
type AttemptResult = 'stale' | 'committed' | 'settled' | Setback;

const ANNOUNCE_AGAIN_MS = 2000;

/** Records the intent, calls the provider, and records what came of it. */
export async function attempt(
  turn: Turn,
  planned: ApplyCall | DeleteCall,
  hooks: AttemptHooks,
): Promise<AttemptResult> {
  const { engine, record, type } = turn;
  const permit = await engine.permits.acquire(type, hooks.stopping);
  const token = randomUUID();
  engine.running.add(token);
  const one = new Attempt(turn, planned, token, hooks, permit);
  try {
    const begun = await engine.write(record.address, (tx) => recordIntent(tx, turn, planned, token));
    return begun === undefined ? 'stale' : await one.monitored(begun);
  } catch (error) {
    await one.disown();
    throw error;
  } finally {
    permit.release();
    if (one.call.signal.aborted) void one.call.ended.then(() => one.afterTimeout());
    else engine.running.delete(token);
  }
}

class Attempt {
  readonly call: Call;
  /** Whether the provider's method was reached, as opposed to failing in its settings or `configure`. */
  #entered = false;
  #start: CallStart | undefined;

  constructor(
    private readonly turn: Turn,
    private readonly planned: ApplyCall | DeleteCall,
    private readonly token: string,
    private readonly hooks: AttemptHooks,
    private readonly permit: Permit,
  ) {
    const { engine, task, type, record } = turn;
    const { address, declaration } = record;
    this.call = new Call({
      host: engine,
      type,
      address,
      tags: declaration.tags,
      timeoutMs: policyOf(type, declaration.lifecycle).timeoutMs,
      ignored: declaration.lifecycle.ignore,
      onCancel: (listener) => void watchForCancel(turn, this.call, listener),
      emit: (event) => {
        engine.emit({ ...event, address, run: task.run });
        if (event.kind === 'progress') hooks.progress(event.message);
        for (const monitor of engine.monitors) if (this.#start) monitor.callLogged?.(this.#start, event);
      },
    });
  }

  async monitored(begun: ResourceRecord): Promise<AttemptResult> {
    const { engine, task } = this.turn;
    const [verb, attempt] = [this.planned.verb, begun.attempts?.count ?? 1];
    const start = (this.#start = { address: task.address, run: task.run, verb, attempt, startedAt: Date.now() });
    for (const monitor of engine.monitors) monitor.callBegan?.(start);
    let result: AttemptResult = 'stale';
    try {
      return (result = await this.#run(begun));
    } finally {
      for (const monitor of engine.monitors) monitor.callEnded?.(start, endOf(result));
    }
  }

  async #run(begun: ResourceRecord): Promise<AttemptResult> {
    const { turn, call, planned } = this;
    const attempt = { idempotencyKey: begun.attempts?.key ?? '', attempt: begun.attempts?.count ?? 1 };
    let commit: (tx: View, record: ResourceRecord) => Promise<AttemptResult>;
    try {
      if (planned.verb === 'delete') {
        const object = planned.object.instance === begun.applied?.instance ? begun.applied : planned.object;
        await call.run(() => callDelete(call, object, attempt));
        commit = (tx, record) => commitDelete(tx, turn, record, object);
      } else {
        const subresources = new StoredSubresources(turn, this.hooks, this.permit, this.token);
        const result = await call.run(() => this.#apply(begun, planned, attempt, subresources));
        commit = (tx, record) =>
          commitApply(tx, turn, record, planned, {
            ...result,
            awaited: { ...planned.awaited, ...Object.fromEntries(subresources.awaited) },
          });
      }
    } catch (thrown) {
      // These say nothing about the object. The attempt stays on record as cut off, and is made again.
      if (thrown instanceof StoreError || thrown instanceof Interrupted) throw thrown;
      const how = {
        thrown,
        failure: toFailure(thrown, call.secrets),
        timedOut: call.signal.aborted,
        lost: thrown instanceof ProviderError && thrown.outcomeUnknown,
        rejected: this.#entered && thrown instanceof ConfigError && thrown.field !== undefined,
        ended: true,
      };
      commit = (tx, record) => recordFailure(tx, turn, this.#remembering(record), how);
    }
    return (await this.#ifOurs(commit)) ?? 'stale';
  }

  /** Once code that ran past its time has returned, the next attempt may begin. */
  async afterTimeout(): Promise<void> {
    await this.#announce((record) =>
      // Unless the timeout was recorded, the attempt itself is the only sign that the change may have happened.
      record.attempts?.running?.timedOut
        ? withRunning(this.#remembering(record), undefined)
        : cutOff(this.#remembering(record)),
    );
    this.turn.engine.running.delete(this.token);
  }

  /** For an attempt that was cut off. This process lives on, and others would wait for the call as long as it does. */
  async disown(): Promise<void> {
    // Code that ran past its time is still running, and `afterTimeout` follows it.
    if (this.call.signal.aborted) return;
    await this.#announce(cutOff);
  }

  /** Other processes have only the store to go by, so a write that fails is made again, and nothing waits for that. */
  async #announce(change: (record: ResourceRecord) => ResourceRecord): Promise<void> {
    if (this.turn.engine.closed) return;
    await this.#ifOurs((tx, record) => tx.records.put([change(record)])).catch((error: unknown) => {
      if (error instanceof StoreError) setTimeout(() => void this.#announce(change), ANNOUNCE_AGAIN_MS).unref();
    });
  }

  async #apply(
    begun: ResourceRecord,
    planned: ApplyCall,
    attempt: { idempotencyKey: string; attempt: number },
    subresources: StoredSubresources,
  ): Promise<Result & Pick<Applied, 'stubborn'>> {
    const { operation, applied, drift, declaration } = begun;
    const real = drift && !drift.missing ? drift : undefined;
    if (operation?.verb === 'create') this.call.privateState = operation.privateState;
    const result = await callApply(this.call, {
      ...attempt,
      inputs: planned.inputs,
      previous:
        planned.verb === 'update' && applied ? { ...applied, outputs: real?.outputs ?? applied.outputs } : undefined,
      changed: planned.changed,
      adopt: declaration.lifecycle.adopt === true,
      checkpointed: operation && operation.verb !== 'delete' ? operation.checkpoint : undefined,
      checkpoint: (outputs) => this.#checkpoint(outputs),
      subresources,
      onEnter: () => (this.#entered = true),
    });
    return planned.verb === 'update' && real
      ? { ...result, stubborn: await this.#survivingDrift(begun, planned, result) }
      : result;
  }

  /** Drift that is still there after its repair would otherwise be repaired again in every apply. */
  async #survivingDrift(
    { applied, drift }: ResourceRecord,
    { inputs }: ApplyCall,
    result: Result,
  ): Promise<JsonObject | undefined> {
    const { call } = this;
    if (!isReadable(call.type) || applied === undefined || drift === undefined || drift.missing) return undefined;
    const found = await callRead(call, { ...applied, ...inputs, ...result }).catch(() => undefined);
    const real = found && realConfig(call.type, inputs, found.config);
    const left = real ? diff(inputs.config, real, call.type.config) : [];
    for (const { path } of left) call.log.warn(stubbornWarning(formatPath(path)));
    return left.length > 0 ? real : undefined;
  }

  async #checkpoint(outputs: JsonObject): Promise<void> {
    const ours = await this.#ifOurs(async (tx, record) => {
      const { operation } = record;
      if (operation === undefined || operation.verb === 'delete') return true;
      const checkpoint = { ...operation.checkpoint, ...outputs };
      await tx.records.put([this.#remembering({ ...record, operation: { ...operation, checkpoint } })]);
      return true;
    });
    if (!ours) throw superseded();
  }

  #remembering(record: ResourceRecord): ResourceRecord {
    return withPrivateState(record, this.planned, this.call.privateState);
  }

  /** Commits are fenced: only the attempt that the record names can write. */
  #ifOurs<Value>(work: (tx: View, record: ResourceRecord) => Promise<Value>): Promise<Value | undefined> {
    const {
      engine,
      record: { address },
    } = this.turn;
    return engine.write(address, async (tx) => {
      const [record] = await engine.load([address], tx);
      return record?.attempts?.running?.token === this.token ? work(tx, record) : undefined;
    });
  }
}

function withRunning(record: ResourceRecord, running: Attempts['running']): ResourceRecord {
  return { ...record, attempts: record.attempts && { ...record.attempts, running } };
}

function cutOff(record: ResourceRecord): ResourceRecord {
  const running = record.attempts?.running;
  return withRunning(record, running && { ...running, worker: undefined });
}

function endOf(result: AttemptResult): CallEnd {
  if (typeof result === 'string') return { outcome: result === 'stale' ? 'interrupted' : 'succeeded' };
  return { outcome: result.retryInMs === undefined ? 'failed' : 'retried', error: result.failure };
}
