import stringWidth from 'string-width';
import { dim } from '../terminal.js';

/** One very long cell should not push the rest of every row off the screen. */
const WIDEST_COLUMN = 60;

/** Borderless columns, one row to a line. Cells must be clean already. */
export function table(rows: string[][], heading?: string[]): string[] {
  const all = heading ? [heading.map(dim), ...rows] : rows;
  const sizes = all.map((row) => row.map((cell) => stringWidth(cell)));
  const widths: number[] = [];
  for (const row of sizes) {
    for (const [column, size] of row.entries()) {
      if (size <= WIDEST_COLUMN) widths[column] = Math.max(widths[column] ?? 0, size);
    }
  }
  const gap = (row: number, column: number): number => Math.max(0, (widths[column] ?? 0) - (sizes[row]?.[column] ?? 0));
  return all.map((cells, row) =>
    cells
      .map((cell, column) => cell + ' '.repeat(gap(row, column)))
      .join('  ')
      .trimEnd(),
  );
}
