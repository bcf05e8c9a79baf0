import type { Unattended } from '../runtime/runs.js';
import type { Run } from '../store/runs.js';

export type RunStatus = Run['status'] | 'interrupted';

/** The store goes on calling a run "running" after its command was killed. */
export function statusOfRun({ id, status }: Run, unattended: Unattended[]): RunStatus {
  return unattended.some(({ run, interrupted }) => interrupted && run.id === id) ? 'interrupted' : status;
}
