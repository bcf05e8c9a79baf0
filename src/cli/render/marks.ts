import type { State } from '../../model/record.js';
import type { ResourceResult, ResourceView } from '../../model/report.js';
import { paint } from '../terminal.js';

export type Colour = 'green' | 'yellow' | 'magenta' | 'red' | 'cyan' | 'gray';

export const ACTIONS = {
  create: { sign: '+', colour: 'green', doing: 'creating', done: 'created' },
  update: { sign: '~', colour: 'yellow', doing: 'updating', done: 'updated' },
  replace: { sign: '±', colour: 'magenta', doing: 'replacing', done: 'replaced' },
  delete: { sign: '-', colour: 'red', doing: 'deleting', done: 'deleted' },
  read: { sign: '<', colour: 'cyan', doing: 'reading', done: 'read' },
} as const satisfies Record<ResourceResult['action'], { sign: string; colour: Colour; doing: string; done: string }>;

export const STATE_COLOURS: Record<State, Colour> = {
  pending: 'gray',
  processing: 'cyan',
  ready: 'green',
  failed: 'red',
  deleting: 'magenta',
};

export function signOf(action: ResourceResult['action']): string {
  return paint(ACTIONS[action].colour, ACTIONS[action].sign);
}

export function renderState(state: State): string {
  return paint(STATE_COLOURS[state], state);
}

export function describeDrift({ missing, fields }: NonNullable<ResourceView['drift']>): string {
  if (missing) return 'drift: the object is gone';
  return fields.length === 0 ? 'drift' : `drift in ${fields.join(', ')}`;
}
