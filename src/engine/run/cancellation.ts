import { setTimeout as sleep } from 'node:timers/promises';
import type { Call } from '../call/call.js';
import type { Turn } from './move.js';

const POLL_MS = 500;

/**
 * Tells `listener` if the run is cancelled during the call. One that begins in a run that was cancelled already is there
 * to settle something, and is left to do so. Any process may cancel, so only the store knows.
 */
export async function watchForCancel({ engine, task }: Turn, call: Call, listener: () => void): Promise<void> {
  const isRunning = async (): Promise<boolean> => (await engine.store.runs.get(task.run))?.status === 'running';
  try {
    if (!(await isRunning())) return;
    do {
      if (!(await Promise.race([sleep(POLL_MS, true, { ref: false }), call.ended]))) return;
    } while (await isRunning());
    listener();
  } catch {
    // The call runs to its end, as it would have without a listener. A store that fails is reported by the commit.
  }
}
