import { listSome } from '../model/diagnostic.js';
import { InputError } from '../model/errors.js';
import type { Run } from '../store/runs.js';
import type { View } from '../store/store.js';

/** All that the store keeps. */
const MOST_RUNS = 2000;
const SHORTEST_END = 6;

/** The newest run with this id, which may be given by its end alone. */
export async function findRun(store: View, text: string): Promise<Run> {
  const runs = await store.runs.latest(MOST_RUNS);
  const found =
    runs.find(({ id, workflowId }) => id === text || workflowId === text) ??
    runs.find(({ workflowId }) => text.length >= SHORTEST_END && workflowId.endsWith(text));
  if (found !== undefined) return found;
  throw new InputError({
    code: 'unknown-run',
    message: `There is no run ${text}.`,
    hint: '"holdfast runs" lists them.',
  });
}

/** For a command that was given no id, and will not guess. `what` says what the runs have in common. */
export function onlyRun(runs: Run[], what: string, hint = 'Name one.'): Run | undefined {
  if (runs.length < 2) return runs[0];
  const message = `${runs.length} runs ${what}: ${listSome(runs.map(({ workflowId }) => workflowId))}.`;
  throw new InputError({ code: 'several-runs', message, hint });
}
