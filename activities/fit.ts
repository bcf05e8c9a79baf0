import type { PlanReport, RunReport } from '../src/model/report.js';

/** A payload may have 2 MiB, and Temporal warns from 512 KiB. A result has a few lists. */
const LIST_BYTES = 200_000;

export function fitList<Item>(all: Item[], budget = LIST_BYTES): { items: Item[]; truncated: true | undefined } {
  let bytes = 0;
  const end = all.findIndex((item) => (bytes += Buffer.byteLength(JSON.stringify(item))) > budget);
  return end < 0 ? { items: all, truncated: undefined } : { items: all.slice(0, end), truncated: true };
}

/** Where it has to cut, failures are kept first. */
export function fitRun(report: RunReport): RunReport {
  if (!fitList(report.resources).truncated) return report;
  const rank = ({ error }: RunReport['resources'][number]): number =>
    error === null ? 2 : Number(error.code === 'blocked');
  return {
    ...report,
    resources: fitList(report.resources.toSorted((a, b) => rank(a) - rank(b))).items,
    truncated: true,
  };
}

/** Fields' values go first, then whole entries. */
export function fitPlan(report: PlanReport): PlanReport {
  const fitted = { ...report };
  if (fitList(report.changes).truncated) {
    fitted.changes = report.changes.map((change) => ({
      ...change,
      fields: change.fields.map((field) => ({ ...field, before: undefined, after: undefined })),
    }));
    fitted.truncated = true;
  }
  for (const key of ['changes', 'undeclared', 'moves', 'recorded', 'reads', 'unreadable', 'warnings'] as const) {
    const { items, truncated } = fitList<unknown>(fitted[key], key === 'changes' ? LIST_BYTES : LIST_BYTES / 5);
    Object.assign(fitted, { [key]: items }, truncated && { truncated });
  }
  return fitted;
}
