import { stripVTControlCharacters, styleText } from 'node:util';
import { EXIT } from './exit.js';

// Results go to standard output with `print`; progress, questions and errors to standard error with `note`.

type Channel = 'stdout' | 'stderr';
export type Style = Parameters<typeof styleText>[0];

// Kept from the start, since what providers write to these streams is diverted later.
const writers = {
  stdout: process.stdout.write.bind(process.stdout),
  stderr: process.stderr.write.bind(process.stderr),
};

let readerLeft = false;

// A reader that has left, as `head` does, is no reason to stop a run.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    if (stream !== process.stdout || readerLeft) return;
    readerLeft = true;
    if (error.code === 'EPIPE') return;
    note(`Standard output cannot be written: ${error.message}`);
    process.exitCode = EXIT.failed;
  });
}

/** Whether anyone still reads standard output. */
export function isRead(): boolean {
  return !readerLeft;
}

/** Control characters, and the marks that reorder or break a line. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const UNSAFE_BUT_FOR_STYLES = new RegExp(`(?!\\n|\\x1b\\[\\d+m)${UNSAFE.source}`, 'gu');
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

function escape(character: string): string {
  return SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Text from a user or a provider, as one line that cannot move the cursor or change colours. */
export function clean(text: string): string {
  return text.replace(UNSAFE, escape);
}

/** As `clean`, for text that may have several lines. */
export function cleanLines(text: string): string[] {
  return text
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => clean(line.replaceAll('\t', '  ')));
}

/** Styles are taken out again when the text goes to a stream that shows none. */
export function paint(style: Style, text: string): string {
  return text === '' ? '' : styleText(style, text, { validateStream: false });
}

export function dim(text: string): string {
  return paint('dim', text);
}

export function isTerminal(channel: Channel): boolean {
  return process[channel].isTTY && process.env.TERM !== 'dumb';
}

function hasColours(channel: Channel): boolean {
  const { NO_COLOR, FORCE_COLOR } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR === undefined ? isTerminal(channel) : !['0', 'false'].includes(FORCE_COLOR);
}

/** Text as it may go to a stream. */
export function fitFor(channel: Channel, text: string): string {
  const safe = text.replace(UNSAFE_BUT_FOR_STYLES, escape);
  return hasColours(channel) ? safe : stripVTControlCharacters(safe);
}

let beforeWriting: (() => void) | undefined;

/** Live progress has to be wiped off the screen before anything else is written. */
export function onBeforeWriting(wipe: (() => void) | undefined): void {
  beforeWriting = wipe;
}

/** Writes exactly this text: for JSON, DOT and the like, which have their own escapes. */
export function writeRaw(channel: Channel, text: string): void {
  writers[channel](text);
}

function writeLines(channel: Channel, lines: string | string[]): void {
  if (Array.isArray(lines) && lines.length === 0) return;
  beforeWriting?.();
  writeRaw(channel, `${fitFor(channel, Array.isArray(lines) ? lines.join('\n') : lines)}\n`);
}

export function print(lines: string | string[]): void {
  writeLines('stdout', lines);
}

export function note(lines: string | string[]): void {
  writeLines('stderr', lines);
}

let printedJson = false;

/** A command prints one document. An error that follows it, as in closing the store, goes to standard error alone. */
export function printJson(document: unknown): void {
  if (printedJson) return;
  printedJson = true;
  const text = JSON.stringify(document, null, 2).replace(UNSAFE, (found) => (found === '\n' ? found : escape(found)));
  writeRaw('stdout', `${text}\n`);
}

/** Resolves once all that was written has left this process. */
export async function flush(): Promise<void> {
  await Promise.all(Object.values(writers).map((write) => new Promise((resolve) => write('', resolve))));
}
