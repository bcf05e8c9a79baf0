import type { Run } from '../store/runs.js';
import type { View } from '../store/store.js';

export interface Unattended {
  run: Run;
  /** Its command has gone, and no worker is left. A run that was meant to outlive its command never is. */
  interrupted: boolean;
  /** A long-running worker sees to it. */
  served: boolean;
}

/** Runs that are under way, and that no command waits for. */
export async function unattendedRuns(store: View): Promise<Unattended[]> {
  const open = (await store.runs.open()).filter(({ status }) => status !== 'awaiting-approval');
  const leases = open.length > 0 ? await store.leases.alive() : [];
  const served = leases.some(({ role }) => role === 'worker');
  return open
    .filter(({ holder }) => !leases.some(({ id }) => id === holder))
    .map((run) => ({ run, served, interrupted: run.holder !== null && !run.detached && !served }));
}
