import stringWidth from 'string-width';
import { clean, dim, isTerminal } from '../terminal.js';

/** One very long cell should not push the rest of every row off the screen. */
const WIDEST_COLUMN = 60;

/** Borderless columns, one row to a line. Cells must be clean already. */
export function table(rows: string[][], heading?: string[]): string[] {
  const all = heading ? [heading.map(dim), ...rows] : rows;
  const widths = widthsOf(all);
  const padded = (cell: string, column: number): string =>
    cell + ' '.repeat(Math.max(0, (widths[column] ?? 0) - stringWidth(cell)));
  return all.map((cells) => cells.map(padded).join('  ').trimEnd());
}

/** Values beside their labels, one to a line. A label that has none is left out. */
export function labelled(facts: Record<string, string | string[] | null | undefined>): string[] {
  return table(
    Object.entries(facts).flatMap(([label, values]) =>
      [values ?? []].flat().map((value, index) => [index === 0 ? dim(label) : '', clean(value)]),
    ),
  );
}

function widthsOf(rows: string[][]): number[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) {
      const width = stringWidth(cell);
      if (width <= WIDEST_COLUMN) widths[column] = Math.max(widths[column] ?? 0, width);
    }
  }
  return widths;
}

/** As `table`, but on a terminal the last cell of each row, which must have no style, is cut to fit. */
export function tableWithNotes(rows: string[][], heading: string[]): string[] {
  if (!isTerminal('stdout')) return table(rows, heading);
  const taken = widthsOf([heading, ...rows].map((row) => row.slice(0, -1))).reduce((sum, width) => sum + width + 2, 0);
  const room = (process.stdout.columns || 80) - taken;
  return table(
    rows.map((row) => [...row.slice(0, -1), shorten(row.at(-1) ?? '', room)]),
    heading,
  );
}

/** Cuts text that has no style to `columns`, but never to next to nothing. */
export function shorten(text: string, columns: number): string {
  const room = Math.max(10, columns);
  if (stringWidth(text) <= room) return text;
  const kept = Array.from(text.slice(0, 2 * room));
  while (stringWidth(kept.join('')) >= room) kept.pop();
  return `${kept.join('')}…`;
}
