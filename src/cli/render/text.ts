import { stripVTControlCharacters } from 'node:util';
import { cleanLines, isTerminal, paint } from '../terminal.js';

const WIDEST = 100;

export function plural(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function indent(lines: string[], by = 2): string[] {
  return lines.map((line) => (line === '' ? line : ' '.repeat(by) + line));
}

/** Blocks of lines, with an empty line between those that have any. */
export function paragraphs(...blocks: string[][]): string[] {
  return blocks.filter((block) => block.length > 0).flatMap((block, index) => (index === 0 ? block : ['', ...block]));
}

/** Lines under a heading. Nothing when there are none. */
export function section(heading: string, lines: string[]): string[] {
  return lines.length === 0 ? [] : [paint('bold', heading), ...indent(lines)];
}

export function renderWarning(text: string): string[] {
  return wrap(`${paint('yellow', 'Warning:')} ${cleanLines(text).join(' ')}`, 0, 2);
}

/**
 * Prose that is to be indented by `margin`, broken to fit a terminal. Later lines hang by `hang` more.
 * In a pipe a sentence stays on its line, so that it can be searched for.
 */
export function wrap(line: string, margin = 0, hang = 0): string[] {
  if (!isTerminal('stdout') || !isTerminal('stderr')) return [line];
  const width = Math.min(process.stdout.columns || 80, WIDEST) - margin;
  const [first = '', ...words] = line.split(' ');
  const lines: string[] = [];
  let current = first;
  for (const word of words) {
    if (current.trim() === '' || stripVTControlCharacters(`${current} ${word}`).length <= width) {
      current += ` ${word}`;
    } else {
      lines.push(current);
      current = ' '.repeat(hang) + word;
    }
  }
  return [...lines, current];
}

/** `2026-03-01 14:22:33`, in the local time zone. */
export function formatTime(ms: number): string {
  const local = new Date(ms - new Date(ms).getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace('T', ' ');
}

/** A word that a POSIX shell reads back as it is, for commands that the user is told to run. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** With commas between thousands. `toLocaleString` takes longer to start than a small plan does to run. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(?:\d{3})+$)/g, ',');
}
