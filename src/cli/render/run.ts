import { formatDuration } from '../../model/duration.js';
import type { ResourceResult, RunReport } from '../../model/report.js';
import { shortRunId } from '../../runtime/names.js';
import type { Run } from '../../store/runs.js';
import { clean, paint } from '../terminal.js';
import { renderFailed } from './failure.js';
import { ACTIONS } from './marks.js';
import { grouped, paragraphs, shellWord, wrap } from './text.js';

const MOST_FAILURES = 20;
const HEADINGS = {
  succeeded: paint(['green', 'bold'], 'Done'),
  failed: paint(['red', 'bold'], 'Failed'),
  cancelled: paint(['yellow', 'bold'], 'Cancelled'),
};

function outcomeOf({ action, state, error }: ResourceResult): string {
  if (error) return error.code === 'blocked' ? 'blocked' : error.code === 'cancelled' ? 'not done' : 'failed';
  return state === (action === 'delete' ? 'deleted' : 'ready') ? ACTIONS[action].done : 'not done';
}

/** The resources that failed in their own right, each with its message and next step. */
export function renderFailures({ resources }: RunReport): string[] {
  const failed = resources.filter((resource) => outcomeOf(resource) === 'failed');
  const blocks = failed.slice(0, MOST_FAILURES).map(({ address, action, error }) => {
    if (error === null) return [];
    const hint = error.hint ?? (error.stack && `See where it happened: holdfast logs ${shellWord(address)}`);
    return renderFailed(address, `failed to ${action}`, { ...error, hint });
  });
  const rest = failed.length - MOST_FAILURES;
  return paragraphs(
    ...blocks,
    rest > 0 ? [`And ${rest} more. "holdfast list --state failed" shows them.`] : [],
    failed.length > 0
      ? wrap('Mend the cause, then run "holdfast retry", or "holdfast apply" if you edit a manifest.')
      : [],
  );
}

export function renderOutcome({ run, status, resources, reason, unreadable = [] }: RunReport, ms: number): string[] {
  if (status === 'running' || status === 'awaiting-approval') return renderOpen(run ?? '', status);
  if (status === 'rejected' || status === 'stale') return [...wrap(clean(reason ?? '')), 'Nothing was changed.'];
  const outcomes = [...resources.map(outcomeOf), ...unreadable.map(() => 'unreadable')];
  const order = [...Object.values(ACTIONS).map(({ done }) => done), 'failed', 'blocked', 'unreadable', 'not done'];
  const counts = order.flatMap((outcome) => {
    const count = outcomes.filter((one) => one === outcome).length;
    return count > 0 ? [`${grouped(count)} ${outcome}`] : [];
  });
  const took = `${status === 'succeeded' ? 'in' : 'after'} ${formatDuration(ms)}`;
  return wrap(`${HEADINGS[status]} ${took}: ${counts.join(', ') || 'no object was changed'}.`);
}

export function renderOpen(run: string, status: 'running' | 'awaiting-approval'): string[] {
  const id = clean(shellWord(shortRunId(run)));
  if (status === 'running') return [`The run ${clean(run)} goes on.`, `To follow it: holdfast attach ${id}`];
  return [`The run ${clean(run)} awaits approval.`, `To answer: holdfast approve ${id}, or holdfast reject ${id}`];
}

export function renderStarter({ startedBy, commit }: Run): string {
  return `Started by ${clean(startedBy)}${commit === null ? '' : `, at commit ${clean(commit)}`}`;
}

/** The outcome of a plan that needed no run. */
export function renderRecorded(): string {
  return `${HEADINGS.succeeded}: only records had to change.`;
}

export function renderLink(link: string): string {
  return `Web UI: ${paint('cyan', clean(link))}`;
}
