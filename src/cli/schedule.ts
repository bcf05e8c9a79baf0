import type { Client } from '@temporalio/client';
import { formatDuration } from '../model/duration.js';
import { HoldfastError, messageOf } from '../model/errors.js';
import { connectClient, ensureTemporal } from '../runtime/connection.js';
import { findSchedule, removeSchedule, setSchedule, type DriftSchedule } from '../runtime/drift-schedule.js';
import { hasWorker } from '../store/leases.js';
import { notify } from './notices.js';
import { withStore } from './project.js';
import { labelled } from './render/table.js';
import { formatTime, wrap } from './render/text.js';
import { note, paint, print, printJson } from './terminal.js';

interface ScheduleFlags {
  /** Without it, the schedule is only shown. */
  every?: number | 'off';
  repair?: boolean;
  yes?: boolean;
  json?: boolean;
}

const REPAIRS: Record<DriftSchedule['repair'], string> = {
  none: 'no: findings show in "holdfast list"',
  harmless: 'yes, unless that would replace or delete',
  all: 'yes, even if that replaces or deletes',
};

/** Sets, removes or shows the project's schedule of drift checks. */
export function manageSchedule(flags: ScheduleFlags): Promise<void> {
  return withStore(async (store, settings) => {
    const target = await ensureTemporal(settings, notify);
    const client = await connectClient(target);
    const { schedule, removed } = await carryOut(client, settings.project, flags)
      .catch(explain)
      .finally(() => client.connection.close());
    const served = hasWorker(await store.leases.alive());

    if (flags.json) printJson({ schedule: schedule ?? null, removed, served });
    else if (schedule) print(render(schedule));
    else print(removed ? 'Removed the schedule.' : 'There is no schedule. "holdfast drift --every 10m" makes one.');
    if (schedule === undefined || (served && !target.embedded)) return;
    const warning = [
      served ? 'Checks stop when the worker does.' : 'Nothing is checked until "holdfast worker" runs.',
      ...(target.embedded
        ? [
            'Without a worker, the embedded server also stops once it is idle. A worker starts it again, with the schedule.',
          ]
        : []),
    ];
    note(['', ...wrap(`${paint('yellow', served ? 'Note:' : 'Warning:')} ${warning.join(' ')}`)]);
  });
}

async function carryOut(
  client: Client,
  project: string,
  { every, repair, yes }: ScheduleFlags,
): Promise<{ schedule?: DriftSchedule; removed: boolean }> {
  if (every === 'off') return { removed: await removeSchedule(client, project) };
  if (every !== undefined)
    await setSchedule(client, project, { everyMs: every, repair: !repair ? 'none' : yes ? 'all' : 'harmless' });
  return { schedule: await findSchedule(client, project), removed: false };
}

function explain(cause: unknown): never {
  const detail = cause instanceof Error && cause.cause !== undefined ? `: ${messageOf(cause.cause)}` : '';
  const hint = 'Check that Temporal is running, and that you may manage schedules in its namespace.';
  throw new HoldfastError('schedule-failed', messageOf(cause) + detail, { hint, cause });
}

function render({ id, everyMs, repair, setBy, paused, lastAt, lastError, nextAt }: DriftSchedule): string[] {
  const time = (at: string | null): string | null => at && formatTime(Date.parse(at));
  return labelled({
    Schedule: paused ? `${id} (paused)` : id,
    Every: everyMs === null ? null : formatDuration(everyMs),
    Repairs: REPAIRS[repair],
    'Set by': setBy,
    'Last check': time(lastAt),
    'Last error': lastError,
    'Next check': time(nextAt),
  });
}
