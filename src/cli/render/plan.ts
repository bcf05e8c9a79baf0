import { listSome } from '../../model/diagnostic.js';
import type { Action, Change, PlanReport } from '../../model/report.js';
import { clean, cleanLines, dim, paint } from '../terminal.js';
import { renderFailed } from './failure.js';
import { renderField } from './fields.js';
import { ACTIONS, signOf } from './marks.js';
import { indent, paragraphs, wrap } from './text.js';

const ORDERS = {
  'create-first': 'create-first: the new object is created, then the old one is deleted',
  'delete-first': 'delete-first: the old object is deleted, then the new one is created',
};

/** Whether applying the plan would change an object or a record. */
export function hasChanges({ changes, moves, recorded }: PlanReport): boolean {
  return changes.length + moves.length + recorded.length > 0;
}

export function renderPlan(report: PlanReport): string[] {
  const { changes, moves, recorded, reads, undeclared, warnings, unreadable } = report;
  const list = (heading: string, lines: string[]): string[] =>
    lines.length === 0 ? [] : [...wrap(heading), ...indent(lines)];
  return paragraphs(
    moves.map(({ from, to }) => `${paint('cyan', '>')} ${paint('bold', clean(to))}  moved from ${clean(from)}`),
    spaced(changes.map(renderChange)),
    list('Read during the run, once their inputs are known:', reads.map(clean)),
    list('Only the record changes (tags, lifecycle, source or spelling):', recorded.map(clean)),
    list('No longer declared, and kept. "holdfast apply --prune" deletes them:', undeclared.map(clean)),
    warnings.flatMap(({ address, message }) =>
      wrap(`${paint('yellow', 'Warning:')} ${clean(address)}: ${cleanLines(message).join(' ')}`, 0, 2),
    ),
    unreadable.flatMap(({ address, error }) => renderFailed(address, 'could not be read', error)),
    wrap(summarize(report), 0, 2),
  );
}

/** Changes of one line each stay together. */
function spaced(blocks: string[][]): string[] {
  return blocks.flatMap((block, index) => {
    const previous = blocks[index - 1];
    return previous !== undefined && previous.length + block.length > 2 ? ['', ...block] : block;
  });
}

function renderChange(change: Change): string[] {
  const { address, action, certain, fields } = change;
  const verb = paint(ACTIONS[action].colour, verbOf(change));
  return [
    `${signOf(action)} ${paint('bold', clean(address))}  ${verb}`,
    ...indent(
      [
        ...remarksOn(change).flatMap((remark) => wrap(`# ${clean(remark)}`, 4, 2).map(dim)),
        ...fields.flatMap((field) => renderField(field, !certain)),
      ],
      4,
    ),
  ];
}

function verbOf({ action, certain, leftover, retained }: Change): string {
  if (leftover) return 'delete its old object';
  if (action === 'delete' && retained) return 'drop the record, and retain the object';
  return certain ? action : `may be ${ACTIONS[action].done}`;
}

function remarksOn({ action, reasons, order, owner, subresources, retained }: Change): string[] {
  const remarks = [...reasons];
  if (owner !== undefined && !reasons.some((reason) => reason.includes(owner))) remarks.push(`owned by ${owner}`);
  if (action === 'replace' && retained) remarks.push('the old object is retained');
  else if (order !== undefined) remarks.push(ORDERS[order]);
  if (action === 'update' && subresources) remarks.push(`may change its subresources: ${listSome(subresources)}`);
  return remarks;
}

function summarize(report: PlanReport): string {
  const { changes, moves, recorded, unchanged, unreadable } = report;
  const counted = (count: number, what: string): string[] =>
    count > 0 ? [`${count.toLocaleString('en')} ${what}`] : [];
  const certain = (action: Action): string[] =>
    counted(changes.filter((change) => change.certain && change.action === action).length, `to ${action}`).map((text) =>
      paint(ACTIONS[action].colour, text),
    );
  if (!hasChanges(report)) {
    const lead = unreadable.length > 0 ? 'No changes among what could be read.' : 'No changes.';
    return [paint('bold', lead), ...counted(unchanged - unreadable.length, 'up to date.')].join(' ');
  }
  const parts = [
    ...(['create', 'update', 'replace', 'delete'] as const).flatMap(certain),
    ...counted(changes.filter((change) => !change.certain).length, 'that may change'),
    ...counted(moves.length, 'to move'),
    ...counted(recorded.length, 'to record'),
    ...counted(unchanged - recorded.length, 'unchanged'),
  ];
  return `${paint('bold', 'Plan:')} ${parts.join(', ')}.`;
}
