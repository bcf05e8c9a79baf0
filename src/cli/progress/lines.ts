import { formatDuration } from '../../model/duration.js';
import type { Event } from '../../store/events.js';
import { ACTIONS } from '../render/marks.js';
import { inline } from '../render/values.js';
import { clean, cleanLines, dim, paint } from '../terminal.js';
import type { Activity } from './tally.js';

/** The lines that an event leaves on the screen. With `live`, what the live view shows leaves none. */
export function eventLines(event: Event, activity: Activity | undefined, live: boolean): string[] {
  const { kind, level, action = 'update', attempt = 1, fields } = event;
  const line = (mark: string, text: string): string => `${mark} ${clean(event.address)}  ${text}`;
  const message = cleanLines(event.message);
  const [first = ''] = message;
  switch (kind) {
    case 'start':
      return live ? [] : [line(' ', ACTIONS[action].doing + (attempt > 1 ? `, attempt ${attempt}` : ''))];
    case 'progress':
      return live ? [] : [line(' ', first)];
    case 'retry':
      return live ? [] : [line(paint('yellow', '!'), first)];
    case 'done': {
      const took = activity ? dim(` in ${formatDuration(event.at - activity.since)}`) : '';
      return [line(paint('green', '✓'), first.charAt(0).toLowerCase() + first.slice(1).replace(/\.$/, '') + took)];
    }
    case 'failed':
      // The whole message follows when the run has ended.
      return [line(paint('red', '✗'), paint('red', 'failed') + (live ? '' : `: ${first}`))];
    case 'blocked':
      return [line(paint('yellow', '·'), dim(first))];
    case 'log':
    case 'note': {
      if (level === 'debug') return [];
      const mark = level === 'info' ? ' ' : paint('yellow', '!');
      const last = fields === undefined ? -1 : message.length - 1;
      return message.map((text, index) => line(mark, dim(text) + (index === last ? ` ${inline(fields)}` : '')));
    }
  }
}
