import type { Command } from '@commander-js/extra-typings';
import { formatDuration } from '../../model/duration.js';
import { findTemporal, workflowLink } from '../../runtime/connection.js';
import { unattendedRuns } from '../../runtime/runs.js';
import type { Settings } from '../../runtime/settings.js';
import type { Run } from '../../store/runs.js';
import type { View } from '../../store/store.js';
import { findRun } from '../find-run.js';
import { examples, jsonOption, positiveInteger } from '../options.js';
import { eventLines } from '../progress/lines.js';
import { withStore } from '../project.js';
import { eventView } from '../render/events.js';
import { renderLink } from '../render/run.js';
import { table } from '../render/table.js';
import { formatTime, paragraphs } from '../render/text.js';
import { clean, note, paint, print, printJson, type Style } from '../terminal.js';

interface RunView extends Pick<Run, 'command' | 'startedBy'> {
  run: string;
  status: Run['status'] | 'interrupted';
  startedAt: string;
  endedAt: string | null;
  link: string | null;
}

const ENDINGS = ['done', 'failed', 'blocked'];
const COLOURS: Record<RunView['status'], Style> = {
  running: 'cyan',
  cancelling: 'yellow',
  interrupted: 'yellow',
  succeeded: 'green',
  failed: 'red',
  cancelled: 'yellow',
};

export default function runs(command: Command): void {
  command
    .description('List the latest runs, or show what one did.')
    .argument('[run]', 'Its id, or the last six characters of that')
    .option('-n, --limit <n>', 'How many to list', positiveInteger, 20)
    .addOption(jsonOption)
    .addHelpText('after', examples('runs', 'runs 9f3a1c'))
    .action((id, { limit, json }) =>
      withStore(async (store, settings) => {
        const view = await viewer(store, settings);
        if (id !== undefined) return showOne(store, await findRun(store, id), view, json);
        const all = (await store.runs.latest(limit)).map(view);
        if (json) printJson(all);
        else if (all.length === 0) note('There have been no runs.');
        else print(asTable(all));
        if (all.some(({ status }) => status === 'interrupted')) note('"holdfast resume" finishes an interrupted run.');
      }),
    );
}

async function viewer(store: View, settings: Settings): Promise<(run: Run) => RunView> {
  const target = await findTemporal(settings);
  const interrupted = new Set((await unattendedRuns(store)).filter((one) => one.interrupted).map(({ run }) => run.id));
  return ({ id, workflowId, command, status, startedBy, startedAt, endedAt }) => ({
    run: workflowId,
    command,
    status: interrupted.has(id) ? 'interrupted' : status,
    startedBy,
    startedAt: new Date(startedAt).toISOString(),
    endedAt: endedAt === null ? null : new Date(endedAt).toISOString(),
    link: workflowLink(target, workflowId),
  });
}

function asTable(views: RunView[]): string[] {
  const rows = views.map(({ run, status, startedAt, endedAt }) => [
    clean(run),
    paint(COLOURS[status], status),
    formatTime(Date.parse(startedAt)).slice(0, -3),
    endedAt === null ? '' : formatDuration(Date.parse(endedAt) - Date.parse(startedAt)),
  ]);
  return table(rows, ['RUN', 'STATUS', 'STARTED', 'TOOK']);
}

/** From its events, since the records say where resources stand today, which later runs may have changed. */
async function showOne(store: View, run: Run, view: (run: Run) => RunView, json: boolean | undefined): Promise<void> {
  const shown = view(run);
  const endings = (await store.events.read({ run: run.id })).filter(({ kind }) => ENDINGS.includes(kind));
  if (json) {
    printJson({ ...shown, events: endings.map(eventView) });
    return;
  }
  const about = [`Started by ${clean(run.startedBy)}`, ...(shown.link === null ? [] : [renderLink(shown.link)])];
  const lines = endings.flatMap((event) => eventLines(event, undefined, false));
  print(paragraphs(asTable([shown]), lines, about));
}
