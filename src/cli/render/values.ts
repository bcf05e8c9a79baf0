import { formatPath, type Path } from '../../model/path.js';
import { KNOWN_AFTER_APPLY } from '../../model/report.js';
import { MASK } from '../../model/secrets.js';
import { isList, isMap } from '../../model/value.js';
import { clean, dim } from '../terminal.js';

/** Anything longer gets lines of its own. */
export const FITS_A_LINE = 60;

/** A value on one line: JSON, but for the words that stand in for secrets and unknown values. */
export function inline(value: unknown): string {
  if (value === MASK || value === KNOWN_AFTER_APPLY) return dim(value);
  if (isList(value)) return `[${value.map(inline).join(', ')}]`;
  if (!isMap(value)) return clean(JSON.stringify(value));
  const entries = Object.entries(value).map(([key, item]) => `${clean(formatPath([key]))}: ${inline(item)}`);
  return entries.length === 0 ? '{}' : `{ ${entries.join(', ')} }`;
}

/** The parts of a value that each fit a line, or cannot be split, by their paths. */
export function flatten(value: unknown, path: Path = []): [Path, unknown][] {
  const parts: [string | number, unknown][] = isList(value)
    ? [...value.entries()]
    : Object.entries(isMap(value) ? value : {});
  if (parts.length === 0 || (path.length > 0 && JSON.stringify(value).length <= FITS_A_LINE)) return [[path, value]];
  return parts.flatMap(([key, item]) => flatten(item, [...path, key]));
}

/** One `path = value` line for each part of a config or of outputs. Nothing is cut, so that a value can be copied. */
export function renderValues(values: object): string[] {
  if (Object.keys(values).length === 0) return [];
  return flatten(values).map(([path, value]) => `${clean(formatPath(path))} ${dim('=')} ${inline(value)}`);
}
