import { Context } from '@temporalio/activity';
import type { Client } from '@temporalio/client';
import { ApplicationFailure } from '@temporalio/common';
import { toFailure } from '../src/engine/call/failure.js';
import type { Engine } from '../src/engine/engine.js';
import { AttemptFailed } from '../src/engine/run/perform.js';
import type { ManifestSet } from '../src/model/declaration.js';
import { InputError } from '../src/model/errors.js';
import { StoreError } from '../src/store/errors.js';
import { fitList } from './fit.js';

/** What the worker gives its activities. */
export interface Services {
  engine: Engine;
  client: Client;
  /** Whether Holdfast's search attributes can be used. */
  searchable: boolean;
  /** The task queue whose workers call this resource's provider. */
  queueOf(address: string): string;
  readManifests: (manifests: unknown, scope: string | undefined) => ManifestSet;
  /** Aborted with `Interrupted` when the worker stops. */
  stopping: AbortSignal;
  /** The store has failed in a way that waiting may not mend. The activity is retried all the same. */
  onFault: (error: StoreError) => void;
}

/** The one place where errors become Temporal's failures. Their text is masked by now, and no cause is passed on. */
export async function reporting<Result>({ onFault }: Services, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof InputError) {
      const { items: diagnostics, truncated } = fitList(error.diagnostics);
      throw ApplicationFailure.create({
        type: error.code,
        message: error.message,
        nonRetryable: true,
        details: [{ diagnostics, truncated }],
      });
    }
    if (error instanceof StoreError && !error.retryable) onFault(error);
    const failed = error instanceof AttemptFailed ? error : undefined;
    const { code, message, hint, stack } = failed?.failure ?? toFailure(error);
    const nonRetryable = failed !== undefined && failed.retryInMs === undefined;
    const failure = ApplicationFailure.create({
      type: code,
      message,
      nonRetryable,
      nextRetryDelay: failed?.retryInMs || undefined,
      details: hint === undefined ? [] : [{ hint }],
    });
    failure.stack = stack ?? '';
    throw failure;
  }
}

const HEARTBEAT_MS = 1000;

/** The first beat comes after a second, so that a quick call costs none. `work` may set the text that beats carry. */
export async function heartbeating<Result>(work: (say: (text: string) => void) => Promise<Result>): Promise<Result> {
  const context = Context.current();
  let text: string | undefined;
  const timer = setInterval(() => context.heartbeat(text), HEARTBEAT_MS);
  try {
    return await work((latest) => (text = latest));
  } finally {
    clearInterval(timer);
  }
}
