import { formatPlace, type Place } from '../../model/diagnostic.js';
import type { Failure } from '../../model/record.js';
import { clean, cleanLines, dim, paint } from '../terminal.js';
import { renderHint } from './errors.js';
import { indent, wrap } from './text.js';

/** What went wrong with a resource, to be indented by `margin`. */
export function renderFailure({ message, field, hint, ...rest }: Failure & Place, margin: number): string[] {
  const place = rest.file === undefined ? '' : ` (${formatPlace(rest)})`;
  return [
    ...cleanLines(message).flatMap((line) => wrap(line, margin)),
    ...(field === undefined ? [] : [`${paint('cyan', 'Field:')} ${clean(field + place)}`]),
    ...renderHint(hint, margin),
  ];
}

export function renderFailed(address: string, what: string, error: Failure): string[] {
  const heading = `${paint('red', '✗')} ${paint('bold', clean(address))} ${what} ${dim(`[${clean(error.code)}]`)}`;
  return [heading, ...indent(renderFailure(error, 2))];
}
