import { setTimeout as sleep } from 'node:timers/promises';
import type { Failure, ResourceRecord } from '../../model/record.js';
import type { Permit, Permits } from '../permits.js';
import { policyOf, type Type } from '../types.js';
import { Call, type CallOptions } from './call.js';
import { toFailure } from './failure.js';
import type { Host } from './host.js';

/** A process that makes calls of its own, outside any workflow. */
export interface DirectHost extends Host {
  permits: Permits;
}

export interface Pace<Result> extends Partial<Pick<CallOptions, 'emit' | 'onCancel'>> {
  /** How long to wait for the next attempt after a failure, or nothing to give up. The type's `attempts` also holds. */
  afterFailure(thrown: unknown, failures: number, call: Call): Promise<number | undefined> | number | undefined;
  /** The same after a success. */
  afterSuccess?(result: Result, attempt: number): number | undefined;
}

/** Makes a call with attempts of its own, since no workflow is there to make them. */
export async function callDirectly<Result>(
  host: DirectHost,
  type: Type,
  { address, declaration }: Pick<ResourceRecord, 'address' | 'declaration'>,
  work: (call: Call, turn: { attempt: number; permit: Permit }) => Promise<Result>,
  pace: Pace<Result>,
): Promise<{ result: Result } | { error: Failure }> {
  const { tags, lifecycle } = declaration;
  const { timeoutMs, attempts } = policyOf(type, lifecycle);
  const { emit = () => undefined, onCancel } = pace;
  for (let attempt = 1, failures = 0; ; attempt++) {
    const call = new Call({ host, type, address, tags, ignored: lifecycle.ignore, timeoutMs, emit, onCancel });
    const permit = await host.permits.acquire(type);
    let delay: number | undefined;
    try {
      const result = await call.run(() => work(call, { attempt, permit }));
      delay = pace.afterSuccess?.(result, attempt);
      if (delay === undefined) return { result };
    } catch (thrown) {
      delay = ++failures < attempts ? await pace.afterFailure(thrown, failures, call) : undefined;
      if (delay === undefined) return { error: toFailure(thrown, call.secrets) };
    } finally {
      permit.release();
    }
    await sleep(delay);
  }
}
