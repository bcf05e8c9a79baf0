import type { Command } from '@commander-js/extra-typings';
import type { Proposal } from '../../engine/plan/approval.js';
import { formatDuration } from '../../model/duration.js';
import { findTemporal, workflowLink } from '../../runtime/connection.js';
import { shortRunId } from '../../runtime/names.js';
import { unattendedRuns, type Unattended } from '../../runtime/runs.js';
import type { Settings } from '../../runtime/settings.js';
import type { Run } from '../../store/runs.js';
import type { View } from '../../store/store.js';
import { findRun } from '../find-run.js';
import { examples, jsonOption, positiveInteger } from '../options.js';
import { eventLines } from '../progress/lines.js';
import { withStore } from '../project.js';
import { eventView } from '../render/events.js';
import { renderLink, renderStarter } from '../render/run.js';
import { table } from '../render/table.js';
import { formatTime, paragraphs } from '../render/text.js';
import { statusOfRun, type RunStatus } from '../run-status.js';
import { clean, note, paint, print, printJson, type Style } from '../terminal.js';

interface RunView extends Pick<Run, 'command' | 'startedBy' | 'commit' | 'reason'> {
  run: string;
  status: RunStatus;
  startedAt: string;
  endedAt: string | null;
  approvedBy: string | null;
  rejectedBy: string | null;
  decidedAt: string | null;
  link: string | null;
}

const ENDINGS = ['done', 'failed', 'blocked'];
const COLOURS: Record<RunStatus, Style> = {
  'awaiting-approval': 'magenta',
  running: 'cyan',
  cancelling: 'yellow',
  interrupted: 'yellow',
  succeeded: 'green',
  failed: 'red',
  cancelled: 'yellow',
  rejected: 'yellow',
  stale: 'yellow',
};

export default function runs(command: Command): void {
  command
    .description('List the latest runs, with who started and approved them, or show what one did or is to do.')
    .argument('[run]', 'Its id, or the last six characters of that')
    .option('-n, --limit <n>', 'How many to list', positiveInteger, 20)
    .addOption(jsonOption)
    .addHelpText('after', examples('runs', 'runs 9f3a1c'))
    .action((id, { limit, json }) =>
      withStore(async (store, settings) => {
        const unattended = await unattendedRuns(store);
        const view = await viewer(unattended, settings);
        if (id !== undefined) return showOne(store, await findRun(store, id), view, json);
        const all = (await store.runs.latest(limit)).map(view);
        if (json) printJson(all);
        else if (all.length === 0) note('There have been no runs.');
        else print(asTable(all));
        if (all.some(({ status }) => status === 'interrupted')) note('"holdfast resume" finishes an interrupted run.');
        if (unattended.some(({ interrupted, served }) => !interrupted && !served))
          note('No process is working on a run that is open. "holdfast attach" does.');
      }),
    );
}

async function viewer(unattended: Unattended[], settings: Settings): Promise<(run: Run) => RunView> {
  const target = await findTemporal(settings);
  const iso = (at: number | null): string | null => (at === null ? null : new Date(at).toISOString());
  return (run) => ({
    run: run.workflowId,
    command: run.command,
    status: statusOfRun(run, unattended),
    startedBy: run.startedBy,
    startedAt: new Date(run.startedAt).toISOString(),
    endedAt: iso(run.endedAt),
    commit: run.commit,
    approvedBy: run.status === 'rejected' ? null : run.decidedBy,
    rejectedBy: run.status === 'rejected' ? run.decidedBy : null,
    decidedAt: iso(run.decidedAt),
    reason: run.reason,
    link: workflowLink(target, run.workflowId),
  });
}

function asTable(views: RunView[]): string[] {
  const rows = views.map(({ run, command, status, startedAt, endedAt, decidedAt, startedBy, approvedBy, commit }) => [
    clean(shortRunId(run)),
    command,
    paint(COLOURS[status], status),
    formatTime(Date.parse(startedAt)).slice(0, -3),
    endedAt === null ? '' : formatDuration(Date.parse(endedAt) - Date.parse(decidedAt ?? startedAt)),
    clean(startedBy),
    clean(commit?.replace(/(?<=^.{7})[0-9a-f]+/, '') ?? ''),
    clean(approvedBy ?? ''),
  ]);
  const heading = ['RUN', 'COMMAND', 'STATUS', 'STARTED', 'TOOK', 'BY', 'COMMIT', 'APPROVED BY'];
  const filled = (row: string[]): string[] => row.filter((_, column) => rows.some((cells) => cells[column] !== ''));
  return table(rows.map(filled), filled(heading));
}

/** From its events, since the records say where resources stand today, which later runs may have changed. */
async function showOne(store: View, run: Run, view: (run: Run) => RunView, json: boolean | undefined): Promise<void> {
  const shown = view(run);
  const endings = (await store.events.read({ run: run.id })).filter(({ kind }) => ENDINGS.includes(kind));
  const proposal = (await store.plans.get(run.id)) as Proposal | undefined;
  if (json) {
    printJson({ ...shown, plan: proposal?.plan.report ?? null, events: endings.map(eventView) });
    return;
  }
  const about = [
    `Run ${clean(shown.run)}`,
    renderStarter(run),
    ...renderVerdict(run),
    ...(shown.link === null ? [] : [renderLink(shown.link)]),
  ];
  const lines = endings.flatMap((event) => eventLines(event, undefined, false));
  print(paragraphs(asTable([shown]), proposal?.shown ?? [], lines, about));
}

function renderVerdict({ status, decidedBy, decidedAt, reason }: Run): string[] {
  if (decidedBy === null || decidedAt === null) return [];
  const verdict = `${status === 'rejected' ? 'Rejected' : 'Approved'} by ${clean(decidedBy)}, ${formatTime(decidedAt)}`;
  return reason === null ? [verdict] : [verdict, `  ${clean(reason)}`];
}
