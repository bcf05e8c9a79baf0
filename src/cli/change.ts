import type { Plan } from '../engine/plan/draft.js';
import { nothingToDo, type RunReport } from '../model/report.js';
import { Runner, type RunOptions } from '../runtime/runner.js';
import { canAsk, confirm } from './confirm.js';
import { EXIT } from './exit.js';
import { Interrupts } from './interrupts.js';
import { Progress } from './progress/progress.js';
import type { Project } from './project.js';
import { hasChanges, renderPlan } from './render/plan.js';
import { renderFailures, renderLink, renderOutcome } from './render/run.js';
import { wrap } from './render/text.js';
import { clean, dim, note, print, printJson } from './terminal.js';

interface Flags {
  yes?: boolean;
  json?: boolean;
}

export function notify(line: string): void {
  note(wrap(clean(line)).map(dim));
}

/** Plans, shows the plan, asks, and runs it. A plan that is given, not made, has been approved already. */
export async function change(
  project: Project,
  source: Plan | (() => Promise<Plan>),
  flags: Flags & { question: string },
): Promise<void> {
  const { yes, json, question } = flags;
  const show = ({ report }: Plan): void => {
    if (!json) print(renderPlan(report));
    else if (!yes) note(renderPlan(report));
  };

  await watchRuns(project, flags, async (runner, options, interrupts) => {
    const saved = typeof source !== 'function';
    // A command that is going to be refused for want of --yes must change nothing.
    if (saved || yes || canAsk()) await runner.settleInterrupted();
    if (yes && !saved) {
      let shown = '';
      const planAndShow = async (): Promise<Plan> => {
        const plan = await source();
        const text = JSON.stringify(plan.report);
        if (text !== shown && shown !== '') notify('Another run changed things meanwhile. The plan is now:');
        if (text !== shown) show(plan);
        shown = text;
        interrupts.listen();
        return plan;
      };
      return [await runner.executeFresh(planAndShow, options)];
    }
    const plan = saved ? source : await source();
    show(plan);
    if (!saved && hasChanges(plan.report)) await confirm(question);
    interrupts.listen();
    return [await runner.execute(plan, options)];
  });
}

/** Shows the progress and the outcome of the runs that `work` drives, and sets the exit code. */
export async function watchRuns(
  { settings, engine }: Project,
  { json, expected = 'succeeded' }: Flags & { expected?: RunReport['status'] },
  work: (runner: Runner, options: RunOptions, interrupts: Interrupts) => Promise<RunReport[]>,
): Promise<void> {
  const runner = new Runner(settings, engine, { notify });
  const interrupts = new Interrupts();
  const links: string[] = [];
  const commandStart = Date.now();
  let runStart: number | undefined;
  let progress: Promise<Progress | undefined> = Promise.resolve(undefined);

  const onStart: RunOptions['onStart'] = (run, link) => {
    runStart ??= Date.now();
    if (link !== null) links.push(link);
    progress = progress.then(async (earlier) => {
      await earlier?.close();
      note(['', `${dim('Run')} ${clean(run.workflowId)}`, ...(link === null ? [] : [dim(clean(link))]), '']);
      return new Progress(engine.store, run, commandStart);
    });
  };

  try {
    const reports = await work(runner, { signal: interrupts.signal, onStart }, interrupts).finally(async () =>
      (await progress)?.close(),
    );
    const report = merged(reports);
    const failures = renderFailures(report);
    if (failures.length > 0) note(['', ...failures]);
    if (json) printJson({ ...report, link: links.at(-1) ?? null });
    else if (report.run !== null || report.status === 'cancelled')
      print(['', ...renderOutcome(report, Date.now() - (runStart ?? commandStart)), ...links.map(renderLink)]);
    if (report.status !== 'succeeded' && report.status !== expected) process.exitCode = EXIT.failed;
  } finally {
    await runner.close();
  }
}

/** Several runs are reported under the last one's id, with the status of the first that did not succeed. */
function merged(reports: RunReport[]): RunReport {
  return {
    ...(reports.at(-1) ?? nothingToDo()),
    status: reports.find(({ status }) => status !== 'succeeded')?.status ?? 'succeeded',
    resources: reports.flatMap(({ resources }) => resources),
  };
}
