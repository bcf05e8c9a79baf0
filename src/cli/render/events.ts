import type { Event } from '../../store/events.js';
import { clean, cleanLines, dim, paint, type Style } from '../terminal.js';
import { renderHint } from './errors.js';
import { formatTime, indent } from './text.js';
import { inline } from './values.js';

const LEVELS: Record<Event['level'], Style> = { debug: 'gray', info: 'cyan', warn: 'yellow', error: 'red' };

/** An event as `--json` gives it. */
export function eventView({ id: _id, at, ...rest }: Event): object {
  return { at: new Date(at).toISOString(), ...rest };
}

/** An event in full, with the stack of its error. */
export function renderEvent({ at, level, message, fields, error }: Event): string[] {
  const [first = '', ...more] = cleanLines(message);
  const heading = [dim(formatTime(at)), paint(LEVELS[level], level.padEnd(5)), first];
  if (fields !== undefined) heading.push(inline(fields));
  return [
    heading.join(' '),
    ...indent(
      [
        ...more,
        ...(error?.field === undefined ? [] : [`Field: ${clean(error.field)}`]),
        ...(error?.details === undefined ? [] : [`Details: ${inline(error.details)}`]),
        ...renderHint(error?.hint, 4),
        ...(error?.stack === undefined ? [] : cleanLines(error.stack).map(dim)),
      ],
      4,
    ),
  ];
}
