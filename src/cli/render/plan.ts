import type { Plan } from '../../engine/plan/draft.js';
import { listSome } from '../../model/diagnostic.js';
import type { Action, Change, FieldChange } from '../../model/report.js';
import type { RecordEdits } from '../record-edits.js';
import { clean, dim, paint } from '../terminal.js';
import { renderFailed } from './failure.js';
import { renderField } from './fields.js';
import { ACTIONS, signOf } from './marks.js';
import { grouped, indent, paragraphs, renderWarning, wrap } from './text.js';

type Shown = Pick<Plan, 'command' | 'report'>;

const ORDERS = {
  'create-first': 'create-first: the new object is created, then the old one is deleted',
  'delete-first': 'delete-first: the old object is deleted, then the new one is created',
};

const NOTHING: Record<Plan['command'], string> = {
  apply: 'No changes: nothing to do.',
  destroy: 'Nothing to destroy.',
  retry: 'Nothing to retry.',
  repair: 'No drift.',
};

/** A new source, or another way to write the same value, is stored too, but is no change to a reader. */
export function hasChanges({ report }: Shown, edits: RecordEdits): boolean {
  return report.changes.length + report.moves.length + (report.imports?.length ?? 0) + edits.size > 0;
}

export function renderPlan(plan: Shown, edits: RecordEdits): string[] {
  const { changes, moves, recorded, reads, undeclared, warnings, unreadable } = plan.report;
  const list = (heading: string, addresses: string[]): string[] =>
    addresses.length === 0 ? [] : [...wrap(heading), ...indent(addresses.map(clean))];
  return paragraphs(
    spaced([
      ...moves.map(({ from, to }) => block(paint('cyan', '>'), to, paint('cyan', `move from ${clean(from)}`), [])),
      ...(plan.report.imports ?? []).map((address) => block(paint('cyan', '<'), address, paint('cyan', 'import'), [])),
      ...changes.map((change) => renderChange(change, change.leftover ? [] : edits.get(change.address))),
      ...editedOnly(plan, edits).map(([address, fields]) =>
        block(signOf('update'), address, paint('yellow', 'update the record only'), renderFields(fields)),
      ),
    ]),
    list('Read during the run, once their inputs are known:', reads),
    list(
      'These stay as they are, and only their records are brought up to date:',
      recorded.filter((address) => !edits.has(address)),
    ),
    list('No longer declared, and kept. "holdfast apply --prune" deletes them:', undeclared),
    warnings.flatMap(({ address, message }) => renderWarning(`${address}: ${message}`)),
    unreadable.flatMap(({ address, error }) => renderFailed(address, 'could not be read', error)),
    wrap(summarize(plan, edits), 0, 2),
  );
}

function editedOnly({ report }: Shown, edits: RecordEdits): [string, FieldChange[]][] {
  const changing = new Set(report.changes.filter(({ leftover }) => !leftover).map(({ address }) => address));
  return [...edits].filter(([address]) => !changing.has(address));
}

/** Changes of one line each stay together. */
function spaced(blocks: string[][]): string[] {
  return blocks.flatMap((lines, index) => {
    const previous = blocks[index - 1];
    return previous !== undefined && previous.length + lines.length > 2 ? ['', ...lines] : lines;
  });
}

function block(sign: string, address: string, verb: string, body: string[]): string[] {
  return [`${sign} ${paint('bold', clean(address))}  ${verb}`, ...indent(body, 4)];
}

function renderFields(fields: FieldChange[], mayReplace = false): string[] {
  return fields.flatMap((field) => renderField(field, mayReplace));
}

function renderChange(change: Change, edits: FieldChange[] = []): string[] {
  const { address, action, certain, fields } = change;
  return block(signOf(action), address, paint(ACTIONS[action].colour, verbOf(change)), [
    ...remarksOn(change).flatMap((remark) => wrap(clean(remark), 6).map((line) => dim(`# ${line}`))),
    ...renderFields([...fields, ...edits], !certain),
  ]);
}

export function verbOf({ action, certain, leftover, retained }: Change): string {
  if (leftover) return 'delete its old object';
  if (action === 'delete' && retained) return 'drop the record, and retain the object';
  return certain ? action : `may be ${ACTIONS[action].done}`;
}

function remarksOn({ action, certain, reasons, order, owner, subresources, retained }: Change): string[] {
  const remarks = [...reasons];
  if (owner !== undefined && !reasons.some((reason) => reason.includes(owner))) remarks.push(`owned by ${owner}`);
  if (action === 'replace' && retained) remarks.push('the old object is retained');
  else if (order !== undefined) remarks.push(ORDERS[order]);
  if (action === 'update' && certain && subresources)
    remarks.push(`may change its subresources: ${listSome(subresources, 3)}`);
  return remarks;
}

function counted(count: number, what: string): string[] {
  return count > 0 ? [`${grouped(count)} ${what}`] : [];
}

export function summarize(plan: Shown, edits: RecordEdits): string {
  const { changes, moves, recorded, unchanged, unreadable } = plan.report;
  if (!hasChanges(plan, edits)) {
    if (unreadable.length > 0) return paint('bold', 'No changes among what could be read.');
    const same = plan.command === 'apply' || plan.command === 'repair' ? unchanged : 0;
    const verdict = plan.command === 'apply' && recorded.length > 0 ? 'No changes to objects.' : NOTHING[plan.command];
    return [paint('bold', verdict), ...counted(same, 'unchanged.')].join(' ');
  }
  const certain = (action: Action): string[] =>
    counted(changes.filter((change) => change.certain && change.action === action).length, `to ${action}`).map((text) =>
      paint(ACTIONS[action].colour, text),
    );
  const records = editedOnly(plan, edits).length;
  const parts = [
    ...(['create', 'update', 'replace', 'delete'] as const).flatMap(certain),
    ...counted(changes.filter((change) => !change.certain).length, 'that may change'),
    ...counted(plan.report.imports?.length ?? 0, 'to import'),
    ...counted(moves.length, 'to move'),
    ...counted(records, 'to record'),
    ...counted(unchanged - records, 'unchanged'),
  ];
  return `${paint('bold', plan.command === 'repair' ? 'Drift found. To repair:' : 'Plan:')} ${parts.join(', ')}.`;
}
