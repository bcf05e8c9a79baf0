import type { Run } from '../store/runs.js';
import type { View } from '../store/store.js';

/** Open runs that no command waits for. One is `interrupted` when its command has gone and no worker is left. */
export async function unattendedRuns(store: View): Promise<{ run: Run; interrupted: boolean }[]> {
  const open = await store.runs.open();
  const leases = open.length > 0 ? await store.leases.alive() : [];
  const served = leases.some(({ role }) => role === 'worker');
  return open
    .filter(({ holder }) => !leases.some(({ id }) => id === holder))
    .map((run) => ({ run, interrupted: run.holder !== null && !served }));
}
