import { InputError } from '../../model/errors.js';
import type { Verdict } from '../../model/verdict.js';
import type { View } from '../../store/store.js';
import type { Engine } from '../engine.js';
import type { Plan } from './draft.js';
import { stageIn, type NewRun } from './stage.js';

/** What the store keeps of a run that awaits approval. It is a stored format, and so `Plan` is one. */
export interface Proposal {
  plan: Plan;
  /** The plan as its approver reads it: plain lines, with secrets masked. The last is its summary. */
  shown: string[];
}

/** Opens a run that awaits approval. No record changes. */
export async function propose(engine: Engine, proposal: Proposal, run: NewRun): Promise<void> {
  await engine.write(run.id, async (tx) => {
    await tx.runs.add({ ...run, command: proposal.plan.command, status: 'awaiting-approval' });
    await tx.plans.put(run.id, proposal);
  });
}

/** Nothing once the run has been decided on. */
export async function proposalOf(store: View, run: string): Promise<Proposal | undefined> {
  return (await store.plans.get(run)) as Proposal | undefined;
}

/** Stages the run's plan, or ends the run as rejected or stale. Only the first verdict counts. */
export async function applyVerdict(engine: Engine, run: string, verdict: Verdict): Promise<void> {
  const record = (stale?: string): Promise<void> =>
    engine.write(run, async (tx) => {
      if ((await tx.runs.get(run))?.status !== 'awaiting-approval') return;
      await tx.runs.decide(run, verdict.by, stale ?? verdict.reason ?? null);
      if (stale !== undefined) await tx.runs.end(run, 'stale');
      else if (!verdict.approved) await tx.runs.end(run, 'rejected');
      else await stageIn(tx, ((await proposalOf(tx, run)) as Proposal).plan, run);
      await tx.plans.remove(run);
    });
  try {
    await record();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    await record(error.diagnostics[0]?.message ?? error.message);
  }
}
