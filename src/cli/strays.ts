import { divertStrays } from '../engine/call/strays.js';
import { reportError } from './render/errors.js';
import { cleanLines, note, paint } from './terminal.js';

/** Keeps what providers print, or leave unhandled, off standard output. */
export function catchStrays(): void {
  divertStrays({
    printed: (text) => note(cleanLines(text)),
    warning: (message) => note(`${paint('yellow', 'Warning:')} ${cleanLines(message).join('\n')}`),
    crashed: (error) => process.exit(reportError(error, { json: process.argv.includes('--json') })),
  });
}
