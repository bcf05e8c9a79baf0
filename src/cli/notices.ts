import { renderWarning, wrap } from './render/text.js';
import { clean, dim, note } from './terminal.js';

/** Says in passing what the command is doing. */
export function notify(line: string): void {
  note(wrap(clean(line)).map(dim));
}

export function warn(text: string): void {
  note(renderWarning(text));
}
