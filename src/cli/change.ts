import type { Plan } from '../engine/plan/draft.js';
import type { RunReport } from '../model/report.js';
import { canAsk, confirm } from './confirm.js';
import { followRuns, type FollowFlags } from './follow-runs.js';
import { notify } from './notices.js';
import type { Project } from './project.js';
import { recordEdits, type RecordEdits } from './record-edits.js';
import { renderPlan } from './render/plan.js';
import { renderRecorded } from './render/run.js';
import { note, print } from './terminal.js';

/**
 * Plans, shows the plan, asks, and runs it. A plan that is given, not made, has been approved already.
 * Without a terminal, only a plan that `isHarmless` goes ahead without `yes`.
 */
export async function change(
  project: Project,
  source: Plan | (() => Promise<Plan>),
  flags: FollowFlags & {
    yes?: boolean;
    question?: string;
    isHarmless?: (plan: Plan) => boolean;
    onPlan?: (plan: Plan, edits: RecordEdits) => void;
  },
): Promise<RunReport> {
  const { yes, json, question = 'Go ahead?', isHarmless } = flags;
  const asking = !yes && typeof source === 'function';
  let recordsOnly = false as boolean;
  const show = async (plan: Plan): Promise<void> => {
    recordsOnly = plan.work.length === 0 && needsConsent(plan);
    const edits = await recordEdits(project.engine.store, plan);
    flags.onPlan?.(plan, edits);
    if (!json || asking) (json ? note : print)(renderPlan(plan, edits));
  };

  const report = await followRuns(project, flags, async (runner, options, interrupts) => {
    // A command that is going to be refused for want of --yes must change nothing.
    if (!asking || canAsk() || isHarmless) await runner.settleInterrupted();
    if (typeof source === 'function' && !asking) {
      let shown = '';
      const planAndShow = async (): Promise<Plan> => {
        const plan = await source();
        const text = JSON.stringify(plan.report);
        if (text !== shown && shown !== '') notify('Another run changed things meanwhile. The plan is now:');
        if (text !== shown) await show(plan);
        shown = text;
        interrupts.listen();
        return plan;
      };
      return [await runner.executeFresh(planAndShow, options)];
    }
    const plan = typeof source === 'function' ? await source() : source;
    await show(plan);
    if (asking && needsConsent(plan)) await confirm(question, { harmless: isHarmless?.(plan) });
    interrupts.listen();
    return [await runner.execute(plan, options)];
  });
  if (recordsOnly && report.status === 'succeeded' && !json) print(['', renderRecorded()]);
  return report;
}

export function needsConsent({ report, work }: Plan): boolean {
  return [work, report.changes, report.moves, report.imports ?? [], report.recorded].some((list) => list.length > 0);
}
