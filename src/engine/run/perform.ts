import { TimeoutError } from '../../model/errors.js';
import type { CallVerb, Failure } from '../../model/record.js';
import type { Step, Task } from '../../model/task.js';
import type { Engine } from '../engine.js';
import { policyOf } from '../types.js';
import { advance, isAlive, toStep } from './advance.js';
import { attempt } from './attempt.js';
import { recordFailure, type Setback } from './commit.js';
import type { AttemptHooks } from './hooks.js';
import { holds, type Turn } from './move.js';

/** An attempt failed. With `retryInMs` another may follow; without, the failure has been recorded as final. */
export class AttemptFailed extends Error {
  constructor(
    readonly failure: Failure,
    readonly retryInMs: number | undefined,
  ) {
    super(failure.message);
  }
}

/** Makes one attempt at the call that is due, if that still is a `verb`, and says what comes after it. */
export async function perform(engine: Engine, task: Task, verb: CallVerb, hooks: AttemptHooks): Promise<Step> {
  for (;;) {
    const next = await advance(engine, task);
    if (next.kind !== 'busy' && (next.kind !== 'call' || next.call.verb !== verb)) return toStep(next);
    const result =
      next.kind === 'busy' ? await outwait(next.turn, hooks.stopping) : await attempt(next.turn, next.call, hooks);
    if (result === 'settled') return { kind: 'done', outcome: { state: 'ready' } };
    if (result === 'committed') return toStep(await advance(engine, task));
    if (result !== 'stale') throw new AttemptFailed(result.failure, result.retryInMs);
  }
}

const POLL_MS = 250;

/** Two attempts for one address never overlap. Waiting for an earlier one that will not end counts as a timeout. */
async function outwait(turn: Turn, signal: AbortSignal): Promise<'stale' | Setback> {
  const { engine, record, type, basis } = turn;
  const running = record.attempts?.running;
  for (const deadline = Date.now() + policyOf(type, record.declaration.lifecycle).timeoutMs; Date.now() < deadline;) {
    await engine.changeOf(record.address, record.revision, POLL_MS, signal);
    if (!running || !(await holds(engine.store, basis)) || !(await isAlive(engine, running))) return 'stale';
    if (running.timedOut && (await engine.store.runs.get(turn.task.run))?.status !== 'running') break;
  }
  const error = new TimeoutError('An earlier attempt timed out and is still running, so no other can begin.', {
    hint: 'The provider should stop when ctx.signal is aborted. If a long-running worker made the call, restart it.',
  });
  const failure = { code: error.code, message: error.message, hint: error.hint };
  return engine.write(record.address, async (tx) =>
    (await holds(tx, basis)) ? recordFailure(tx, turn, record, { thrown: error, failure }) : 'stale',
  );
}
