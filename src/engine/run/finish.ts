import type { Address } from '../../model/address.js';
import { InputError } from '../../model/errors.js';
import { group, reachable } from '../../model/graph.js';
import { revived, type ResourceRecord } from '../../model/record.js';
import type { Ending, ResourceResult, RunReport } from '../../model/report.js';
import type { Run } from '../../store/runs.js';
import type { View } from '../../store/store.js';
import type { Engine } from '../engine.js';

/** Ends a run that has nothing left to do, and reports on it. */
export async function finishRun(engine: Engine, run: string): Promise<RunReport> {
  return engine.write(run, async (tx) => {
    const stored = await tx.runs.get(run);
    if (stored === undefined) {
      const hint = 'Only Holdfast passes "staged". If it did, this worker has another store than the command.';
      throw new InputError({ code: 'invalid-input', message: `The store has no run "${run}".`, hint });
    }
    if (stored.status === 'awaiting-approval') {
      const hint = 'Send "approve" or "reject" to its workflow.';
      throw new InputError({ code: 'invalid-input', message: `The run "${run}" awaits approval.`, hint });
    }
    if (stored.status === 'cancelling') await takeBack(tx, run);
    const report = await reportOn(tx, run);
    await tx.runs.end(run, report.status);
    await tx.plans.remove(run);
    await tx.events.removeOfRuns(await tx.runs.trim());
    return report;
  });
}

/** Deletes that a cancelled run never began are called off, so that no later run carries them out unasked. */
async function takeBack(tx: View, run: string): Promise<void> {
  const records = await tx.records.getMany((await tx.work.unfinished(run)).map(({ address }) => address));
  const marked = records.filter((one) => one.doomed?.run === run || (one.teardown && !one.doomed));
  const hasBegun = (one: ResourceRecord): boolean =>
    one.operation?.verb === 'delete' || (one.doomed !== undefined && one.mustReplace !== undefined);
  const owned = group(marked.map((one): [Address | undefined, Address] => [one.owner, one.address]));
  const begun = reachable(
    marked.filter(hasBegun).map(({ address }) => address),
    owned,
  );
  await tx.records.put(marked.filter(({ address }) => !begun.has(address)).map(revived));
}

/** Where the run's resources stand now. */
export async function reportOn(store: View, run: string): Promise<RunReport & { status: Ending }> {
  const stored = await store.runs.get(run);
  const items = await store.work.all(run);
  const halted = await store.records.getMany(
    items.filter(({ summary }) => summary?.halted).map(({ address }) => address),
  );
  const errors = new Map(halted.map(({ address, error }) => [address, error]));

  const resources = items.flatMap(({ address, planned, done, summary }): ResourceResult[] => {
    const state = summary?.state ?? 'deleted';
    const error = errors.get(address) ?? null;
    const halfReplaced = done === 'delete' && summary !== undefined && state !== 'deleting';
    const action = halfReplaced
      ? 'replace'
      : (done ?? planned ?? (state === 'ready' && !error ? null : state === 'deleting' ? 'delete' : 'update'));
    return action === null || action === 'exclude' ? [] : [{ address, action, state, error }];
  });
  const unfinished = resources.some(({ action, state }) =>
    action === 'delete' ? state !== 'deleted' : state !== 'ready',
  );
  let status: Ending = errors.size > 0 ? 'failed' : 'succeeded';
  if (stored && stored.endedAt !== null) status = stored.status as Ending;
  // One that was cancelled before its approval has no work at all.
  if (stored?.status === 'cancelling' && (unfinished || errors.size > 0 || items.length === 0)) status = 'cancelled';
  return { run: stored?.workflowId ?? null, status, resources, ...(stored && refusalOf(stored)) };
}

function refusalOf({ status, decidedBy, reason }: Run): { reason: string } | undefined {
  if (status === 'stale') return { reason: reason ?? 'The plan is stale.' };
  if (status !== 'rejected') return undefined;
  return { reason: `Rejected by ${decidedBy ?? ''}${reason === null ? '.' : `: ${reason}`}` };
}
