import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { assess, type Assessment } from '../../engine/assess.js';
import type { Call } from '../../engine/call/call.js';
import { retryDelay } from '../../engine/call/failure.js';
import { callImport, callRead, checkedOutputs } from '../../engine/call/lifecycle.js';
import { realConfig } from '../../engine/observe.js';
import { policyOf, type Type } from '../../engine/types.js';
import type { Address } from '../../model/address.js';
import type { Declaration } from '../../model/declaration.js';
import { parseDuration } from '../../model/duration.js';
import { ProviderError } from '../../model/errors.js';
import { newRecord, type Applied } from '../../model/record.js';
import type { JsonObject } from '../../model/value.js';
import { asApplied, declarationOf, refuse, type ApplyOptions, type Sandbox, type Trace } from '../sandbox.js';
import type { Leaks } from './leaks.js';

const MOST_ATTEMPTS = 3;
const FIRST_DELAY_MS = 200;

/** A create or an update, across its attempts. */
export interface Operation extends Trace {
  key: string;
  attempts: number;
}

export function newOperation(): Operation {
  return { key: randomUUID(), attempts: 0, subresources: [] };
}

/** The resource under check, and the calls that can be made for it. It judges nothing. */
export class Subject {
  constructor(
    readonly type: Type,
    readonly address: Address,
    private readonly sandbox: Sandbox,
    private readonly leaks: Leaks,
  ) {}

  /** What a plan would make of this declaration. Throws when it is not valid. */
  async plan(declaration: Declaration, applied?: Applied): Promise<Assessment> {
    const { host, applied: others } = this.sandbox;
    const record = { ...newRecord(this.address, declaration, 'inline'), applied };
    const around = { lookup: (other: Address) => others.get(other), ownsAny: false, inUse: false, env: host.env };
    const assessment = await assess(host, this.type, record, around);
    refuse(assessment.problems);
    return assessment;
  }

  async apply(declaration: Declaration, operation: Operation, options: ApplyOptions = {}): Promise<Applied> {
    const repeatable = options.previous !== undefined || this.type.definition.idempotentCreate !== false;
    const applied = await this.#attempt(async (call) => {
      const inputs = await this.sandbox.prepare(call, declaration);
      const attempt = { idempotencyKey: operation.key, attempt: ++operation.attempts };
      return this.sandbox.apply(call, inputs, operation, { ...options, ...attempt });
    }, repeatable);
    this.leaks.noteObject(this.type, applied);
    this.leaks.note(
      "a subresource's name",
      operation.subresources.map(({ name }) => name),
    );
    return applied;
  }

  /** The object as it really is. For as long as the type's `visibleWithin`, it is read until it is as `expected`. */
  async read(object: Applied, expected: 'there' | 'gone'): Promise<Pick<Applied, 'config' | 'outputs'> | undefined> {
    const deadline = Date.now() + (parseDuration(this.type.definition.visibleWithin ?? 0) ?? 0);
    for (;;) {
      const found = await this.#attempt((call) => callRead(call, object));
      if (found) this.leaks.noteOutputs(this.type.outputs, found.outputs);
      if ((found ? 'there' : 'gone') === expected || Date.now() >= deadline)
        return (
          found && {
            config: realConfig(this.type, object, found.config),
            outputs: { ...object.outputs, ...found.outputs },
          }
        );
      await sleep(FIRST_DELAY_MS);
    }
  }

  /** What `holdfast import` would record, and the part of its config that the provider gave. */
  import(id: string): Promise<{ object: Applied; given: JsonObject } | undefined> {
    return this.#attempt(async (call) => {
      const found = await callImport(call, id, declarationOf(this.type, {}).using);
      if (found === undefined) return undefined;
      const inputs = await this.sandbox.prepare(call, declarationOf(this.type, found.config));
      const object = { ...asApplied(id, inputs, {}), ...(await checkedOutputs(call, inputs, found.outputs)) };
      this.leaks.noteOutputs(this.type.outputs, object.outputs);
      const given = Object.entries(inputs.config).filter(([key]) => found.config[key] !== undefined);
      return { object, given: Object.fromEntries(given) };
    });
  }

  async delete(object: Applied | undefined): Promise<void> {
    const operation = newOperation();
    await this.#attempt((call) =>
      this.sandbox.delete(call, object, operation, { idempotencyKey: operation.key, attempt: ++operation.attempts }),
    );
  }

  /** A remote system may have a bad moment. Any other error, which the engine would also retry, is a finding here. */
  async #attempt<Result>(work: (call: Call) => Promise<Result>, repeatable = true): Promise<Result> {
    const most = repeatable ? Math.min(MOST_ATTEMPTS, policyOf(this.type, {}).attempts) : 1;
    for (let failures = 1; ; failures++) {
      const call = await this.sandbox.call(this.address);
      try {
        return await call.run(() => work(call));
      } catch (error) {
        const delay = error instanceof ProviderError ? retryDelay(error, failures, FIRST_DELAY_MS) : undefined;
        if (delay === undefined || failures >= most) throw error;
        await sleep(delay);
      }
    }
  }
}
