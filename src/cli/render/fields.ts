import { stripVTControlCharacters } from 'node:util';
import { structuredPatch } from 'diff/lib/patch/create.js';
import { formatPath } from '../../model/path.js';
import { KNOWN_AFTER_APPLY, type FieldChange } from '../../model/report.js';
import { MASK } from '../../model/secrets.js';
import { clean, dim, paint } from '../terminal.js';
import { signOf } from './marks.js';
import { indent, plural } from './text.js';
import { FITS_A_LINE, flatten, inline } from './values.js';

/** Of 80 columns, once a field is indented and its remark set apart. */
const ROOM = 74;
const MOST_LINES = 60;
const LONGEST_LINE = 300;
/** Past this many changed lines, finding the smallest diff takes long and helps nobody. */
const MOST_EDITS = 2000;

/** One changed field. `mayReplace` is set when it is not yet certain that the resource is replaced. */
export function renderField(field: FieldChange, mayReplace: boolean): string[] {
  const { before, after } = field;
  const sign = signOf(before === undefined ? 'create' : after === undefined ? 'delete' : 'update');
  const name = `${sign} ${clean(field.path)}`;
  const remarks = [
    field.replaces && paint('magenta', mayReplace ? '# may force replacement' : '# forces replacement'),
    field.drift && paint('yellow', '# changed outside Holdfast'),
  ];
  const remark = remarks.filter(Boolean).join('  ');
  const [first, body] = layOut(before, after);
  const heading = name + first;
  if (remark === '') return [heading, ...indent(body, 4)];
  const fits = stripVTControlCharacters(heading + remark).length <= ROOM;
  return fits ? [`${heading}  ${remark}`, ...indent(body, 4)] : [heading, ...indent([remark, ...body], 4)];
}

/** What follows a field's name, and the lines below it. */
function layOut(before: unknown, after: unknown): [string, string[]] {
  const values = [before, after].filter((value) => value !== undefined);
  const texts = values.filter(
    (value) => typeof value === 'string' && value !== KNOWN_AFTER_APPLY && value !== MASK,
  ) as string[];
  if (texts.length === values.length && texts.some((text) => text.trimEnd().includes('\n')))
    return [':', limited(lineDiff((before ?? '') as string, (after ?? '') as string))];

  const splits = values.length > 1 || typeof values[0] === 'object';
  if (!splits || JSON.stringify(values).length <= FITS_A_LINE)
    return [` ${dim('=')} ${values.map((value) => cut(inline(value))).join(dim(' → '))}`, []];
  const [from, to] = texts.length === 2 ? fromDifference(before as string, after as string) : [before, after];
  return [':', [...limited(side('delete', from)), ...limited(side('create', to))]];
}

function side(action: 'create' | 'delete', value: unknown): string[] {
  if (value === undefined) return [];
  return flatten(value).map(([path, part]) => {
    const name = path.length === 0 ? '' : `${clean(formatPath(path))} ${dim('=')} `;
    return `${signOf(action)} ${name}${cut(inline(part))}`;
  });
}

/** Two texts too long to show whole, from a little before the place where they part. */
function fromDifference(before: string, after: string): [string, string] {
  let same = 0;
  while (same < before.length && before[same] === after[same]) same++;
  if (same < LONGEST_LINE / 2) return [before, after];
  return [`…${before.slice(same - 30)}`, `…${after.slice(same - 30)}`];
}

function lineDiff(before: string, after: string): string[] {
  const patch = structuredPatch('', '', before, after, '', '', { context: 2, maxEditLength: MOST_EDITS });
  const whole = (sign: string, text: string): string[] =>
    text === '' ? [] : text.split('\n').map((line) => sign + line);
  if (patch === undefined) return [...limited(whole('-', before), 20), ...whole('+', after)].map(diffLine);
  // A last line without a line end is worth a remark only when that is what changes.
  const endChanges = before !== '' && after !== '' && before.endsWith('\n') !== after.endsWith('\n');
  return patch.hunks.flatMap(({ newStart, lines }) => [
    ...(newStart > 1 ? [dim(`@ line ${newStart}`)] : []),
    ...lines.filter((line) => endChanges || !line.startsWith('\\')).map(diffLine),
  ]);
}

function diffLine(line: string): string {
  const sign = line.charAt(0);
  if (!'+- \\'.includes(sign)) return line;
  const text = `${sign} ${cut(clean(line.slice(1)))}`;
  return paint(sign === '+' ? 'green' : sign === '-' ? 'red' : 'dim', text);
}

function limited(lines: string[], most = MOST_LINES): string[] {
  if (lines.length <= most) return lines;
  return [...lines.slice(0, most), dim(`… ${plural(lines.length - most, 'more line')}; --json has them all`)];
}

function cut(text: string): string {
  if (text.length <= LONGEST_LINE) return text;
  return `${text.slice(0, LONGEST_LINE)}${dim(`… ${plural(text.length - LONGEST_LINE, 'more character')}`)}`;
}
