import { divertStrays } from '../engine/call/strays.js';
import { warn } from './notices.js';
import { reportError } from './render/errors.js';
import { cleanLines, note } from './terminal.js';

/** Keeps what providers print, or leave unhandled, off standard output. */
export function catchStrays(): void {
  divertStrays({
    printed: (text) => note(cleanLines(text)),
    warning: warn,
    crashed: (error) => process.exit(reportError(error, { json: process.argv.includes('--json') })),
  });
}
