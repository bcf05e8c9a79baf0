import { currentLogger } from '../engine/call/call.js';
import { messageOf } from '../model/errors.js';
import { reportError } from './render/errors.js';
import { cleanLines, note, paint } from './terminal.js';

let installed = false;

/**
 * Providers run in this process. What they print, and errors that they leave unhandled, go to the log of their call,
 * which masks its secrets. So none of it reaches standard output or ends a run.
 */
export function catchStrays(): void {
  if (installed) return;
  installed = true;
  divert(process.stdout, 'info');
  divert(process.stderr, 'warn');

  process.on('unhandledRejection', (reason) => {
    const message = `A promise was rejected, and nothing handled it: ${messageOf(reason)}`;
    const log = currentLogger();
    if (log) log.warn(message);
    else note(`${paint('yellow', 'Warning:')} ${cleanLines(message).join('\n')}`);
  });
  process.on('uncaughtException', (error) => {
    const log = currentLogger();
    if (log) log.warn(`An error was thrown, and nothing caught it: ${messageOf(error)}`);
    else process.exit(reportError(error, { json: process.argv.includes('--json') }));
  });
}

function divert(stream: NodeJS.WriteStream, level: 'info' | 'warn'): void {
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const text = (typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString()).trimEnd();
    const log = currentLogger();
    if (text !== '' && log) log[level](text);
    else if (text !== '') note(cleanLines(text));
    const written = rest.at(-1);
    if (typeof written === 'function') process.nextTick(written);
    return true;
  };
}
