import { stripVTControlCharacters } from 'node:util';
import type { Plan } from '../engine/plan/draft.js';
import { proposalOf } from '../engine/plan/approval.js';
import { InputError } from '../model/errors.js';
import { nothingToDo, withUnreadable, type RunReport } from '../model/report.js';
import { whoAmI } from '../runtime/names.js';
import { loadSettings } from '../runtime/settings.js';
import type { Run } from '../store/runs.js';
import type { View } from '../store/store.js';
import { needsConsent } from './change.js';
import { canAsk, confirm } from './confirm.js';
import { findRun, onlyRun } from './find-run.js';
import { followRuns, type FollowFlags } from './follow-runs.js';
import { LEAVING } from './interrupts.js';
import { withEngine, type Project } from './project.js';
import { recordEdits } from './record-edits.js';
import { renderPlan } from './render/plan.js';
import { renderStarter } from './render/run.js';
import { note, print } from './terminal.js';

/** As `change`, but whoever approves the run answers the question. */
export async function proposeChange(
  project: Project,
  source: Plan | (() => Promise<Plan>),
  flags: FollowFlags,
): Promise<RunReport> {
  return followRuns(project, flags, async (runner, options, interrupts) => {
    await runner.settleInterrupted();
    const plan = typeof source === 'function' ? await source() : source;
    const lines = renderPlan(plan, await recordEdits(project.engine.store, plan));
    if (!flags.json) print(lines);
    if (!needsConsent(plan)) return [withUnreadable(nothingToDo(), plan.report.unreadable)];
    interrupts.listen(LEAVING);
    return [await runner.propose({ plan, shown: lines.map((line) => stripVTControlCharacters(line)) }, options)];
  });
}

interface VerdictFlags {
  reason?: string;
  yes?: boolean;
  json?: boolean;
}

export async function giveVerdict(approved: boolean, id: string | undefined, flags: VerdictFlags): Promise<RunReport> {
  return withEngine(await loadSettings(), { create: false }, async (project) => {
    const { store } = project.engine;
    const run = await awaitingRun(store, id);
    if (approved) {
      const asking = !flags.yes && canAsk();
      const shown = [renderStarter(run), '', ...((await proposalOf(store, run.id))?.shown ?? [])];
      if (asking || !flags.json) (flags.json ? note : print)(shown);
      if (asking) await confirm('Approve these changes?');
    }
    return followRuns(project, flags, async (runner, options, interrupts) => {
      interrupts.listen(LEAVING);
      const verdict = { approved, by: whoAmI(), reason: flags.reason };
      // A rejected run has no progress to follow.
      return [await runner.decide(run, verdict, approved ? options : { signal: options.signal })];
    });
  });
}

async function awaitingRun(store: View, id: string | undefined): Promise<Run> {
  const awaits = ({ status }: Run): boolean => status === 'awaiting-approval';
  const run =
    id === undefined ? onlyRun((await store.runs.open()).filter(awaits), 'await approval') : await findRun(store, id);
  if (run !== undefined && awaits(run)) return run;
  throw new InputError({
    code: 'not-awaiting-approval',
    message: run
      ? `The run ${run.workflowId} does not await approval: its status is "${run.status}".`
      : 'No run awaits approval.',
    hint: '"holdfast runs" lists the runs, and "holdfast apply --await-approval" proposes one.',
  });
}
