import { setTimeout as sleep } from 'node:timers/promises';
import type { Event } from '../../store/events.js';
import type { Run } from '../../store/runs.js';
import type { View } from '../../store/store.js';
import { formatTime } from '../render/text.js';
import { clean, dim, note } from '../terminal.js';
import { eventLines } from './lines.js';

const TICK_MS = 500;
/** More runs than this do not begin and end between two looks. */
const MOST_NEW = 100;

/** Prints the events of every run from now on, until `signal` is aborted. */
export async function logRuns(store: View, signal: AbortSignal): Promise<void> {
  const since = Date.now();
  const lastIds = new Map<string, number>();
  let ended = new Set<string>();

  async function catchUp({ id, workflowId, status, endedAt }: Run): Promise<void> {
    const stamped = (at: number, line: string): string => `${dim(formatTime(at))} ${line}`;
    const linesOf = (event: Event): string[] =>
      event.at < since ? [] : eventLines(event, undefined, false).map((line) => stamped(event.at, line));
    if (!lastIds.has(id)) note(stamped(Date.now(), `Run ${clean(workflowId)} is open.`));
    const events = await store.events.read({ run: id, afterId: lastIds.get(id) });
    note(events.flatMap(linesOf));
    lastIds.set(id, events.at(-1)?.id ?? lastIds.get(id) ?? 0);
    if (endedAt === null) return;
    note(stamped(endedAt, `Run ${clean(workflowId)} has ended: ${status}.`));
    lastIds.delete(id);
  }

  async function look(): Promise<void> {
    const recent = (await store.runs.latest(MOST_NEW)).filter(({ startedAt }) => startedAt >= since);
    const ids = [...lastIds.keys(), ...[...(await store.runs.open()), ...recent.reverse()].map(({ id }) => id)];
    for (const id of new Set(ids.filter((one) => !ended.has(one)))) {
      const run = await store.runs.get(id);
      if (run) await catchUp(run);
      if (run?.endedAt !== null) ended.add(id);
    }
    ended = new Set(ids.filter((id) => ended.has(id)));
  }

  do {
    // A store that fails here fails the worker's next commit too, and that is where it is reported.
    await look().catch(() => undefined);
  } while (await sleep(TICK_MS, true, { signal }).catch(() => false));
}
