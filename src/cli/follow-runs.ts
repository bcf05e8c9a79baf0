import type { Manifest } from '../model/declaration.js';
import { InputError } from '../model/errors.js';
import { nothingToDo, type RunReport } from '../model/report.js';
import { Runner, type RunOptions } from '../runtime/runner.js';
import { EXIT } from './exit.js';
import { findRun } from './find-run.js';
import { Interrupts } from './interrupts.js';
import { notify } from './notices.js';
import { withPlaces } from './places.js';
import { Progress } from './progress/progress.js';
import type { Project } from './project.js';
import { renderFailures, renderLink, renderOpen, renderOutcome } from './render/run.js';
import { clean, dim, note, print, printJson } from './terminal.js';

export interface FollowFlags {
  json?: boolean;
  detach?: boolean;
  /** This is the process that a run was left to, so it leaves it to no other. */
  background?: boolean;
  /** Those being applied, so that a failure can name its field's line. */
  manifests?: Manifest[];
}

/** Shows the progress and the outcome of the runs that `work` drives, and sets the exit code. */
export async function followRuns(
  project: Project,
  { json, detach, background, manifests = [] }: FollowFlags,
  work: (runner: Runner, options: RunOptions, interrupts: Interrupts) => Promise<RunReport[]>,
): Promise<RunReport> {
  const { settings, engine } = project;
  const interrupts = new Interrupts();
  const runner = new Runner(settings, engine, { notify, signal: interrupts.signal });
  const links = new Set<string>();
  const commandStart = Date.now();
  let progress: Promise<Progress | undefined> = Promise.resolve(undefined);

  const onStart: RunOptions['onStart'] = (run, link) => {
    if (link !== null) links.add(link);
    progress = progress.then(async (earlier) => {
      await earlier?.close();
      note(['', dim(clean(link === null ? `Run ${run.workflowId}` : `Follow it at ${link}`)), '']);
      return new Progress(engine.store, run, commandStart);
    });
  };

  const onOpen: RunOptions['onOpen'] = (run, link) => {
    if (link !== null) links.add(link);
    if (!detach) note(['', ...renderOpen(run.workflowId, 'awaiting-approval'), ...[...links].map(renderLink)]);
  };

  try {
    const reports = await work(runner, { signal: interrupts.signal, detach, onStart, onOpen }, interrupts).finally(
      async () => (await progress)?.close(),
    );
    const report = withPlaces(merged(reports), manifests, engine.catalog);
    if (report.status === 'stale')
      throw new InputError({
        code: 'stale-plan',
        message: report.reason ?? '',
        hint: 'Propose it again. Nothing was changed.',
      });
    if (report.status === 'running' && !background) await keepGoing(project, report.run ?? '');
    const failures = renderFailures(report);
    if (failures.length > 0) note(['', ...failures]);
    if (json) printJson({ ...report, link: [...links].at(-1) ?? null });
    else if (report.run !== null || report.status === 'cancelled')
      print(['', ...renderOutcome(report, await durationOf(project, reports)), ...[...links].map(renderLink)]);
    if (report.status !== 'succeeded') process.exitCode = exitCodeOf(report, detach);
    return report;
  } finally {
    await runner.close();
  }
}

async function keepGoing(project: Project, run: string): Promise<void> {
  const pid = await (await import('./background.js')).leaveInBackground(project, run);
  if (pid !== undefined) notify(`No worker is running, so process ${pid} carries out the run in the background.`);
}

/** By the store, since this command may have joined a run late. */
async function durationOf({ engine }: Project, reports: RunReport[]): Promise<number> {
  let total = 0;
  for (const { run } of reports) {
    const found = run === null ? undefined : await findRun(engine.store, run);
    if (found?.endedAt) total += found.endedAt - (found.decidedAt ?? found.startedAt);
  }
  return total;
}

function exitCodeOf({ status, unreadable }: RunReport, detach: boolean | undefined): number {
  if (status === 'rejected') return EXIT.refused;
  if ((status !== 'running' && status !== 'awaiting-approval') || unreadable) return EXIT.failed;
  // A script must not take a wait that was cut short for a run that succeeded.
  return detach ? EXIT.done : EXIT.interrupted;
}

/** Several runs are reported under the last one's id, with the status of the first that did not succeed. */
function merged(reports: RunReport[]): RunReport {
  return {
    ...(reports.at(-1) ?? nothingToDo()),
    status: reports.find(({ status }) => status !== 'succeeded')?.status ?? 'succeeded',
    resources: reports.flatMap(({ resources }) => resources),
  };
}
