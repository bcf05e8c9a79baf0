import { condition, defineSignal, isCancellation, setDefaultSignalHandler, setHandler } from '@temporalio/workflow';
import { VERDICT_SIGNALS, verdictOf, type Verdict } from '../src/model/verdict.js';
import { applyVerdict, awaitsApproval } from './activities.js';
import type { Cancellation } from './cancellation.js';

/** Waits for the first `approve` or `reject`, or for a cancel. The store then says what the run has to do. */
export async function awaitVerdict(run: string, cancellation: Cancellation): Promise<void> {
  let verdict: Verdict | undefined;
  const hear = (signal: string, payload: unknown): void => {
    if (VERDICT_SIGNALS.includes(signal)) verdict ??= verdictOf(signal, payload);
  };
  // Signals that came while no worker ran reach only this handler in their order. The others name them in the Web UI.
  setDefaultSignalHandler(hear);
  for (const name of VERDICT_SIGNALS)
    setHandler(defineSignal<[unknown]>(name), (payload) => hear(name, payload), {
      description: 'Takes { by?, reason? }.',
    });

  await cancellation
    .guard(async () => {
      if (cancellation.requested || !(await awaitsApproval(run))) return;
      await condition(() => verdict !== undefined);
      const heard = verdict as Verdict;
      await applyVerdict.executeWithOptions({ summary: heard.approved ? 'stage the plan' : 'reject' }, [run, heard]);
    })
    .catch((error: unknown) => {
      if (!isCancellation(error)) throw error;
    });
}
