import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until AWS shows a change that it has accepted. The call's timeout ends the wait, through `signal`. */
export async function waitUntil(signal: AbortSignal, done: () => Promise<boolean>): Promise<void> {
  for (let pause = 250; !(await done()); pause = Math.min(pause * 2, 5000)) await sleep(pause, undefined, { signal });
}
