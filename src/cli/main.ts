#!/usr/bin/env node
import { CommanderError } from 'commander';
import { EXIT } from './exit.js';
import { buildProgram, namedBy } from './program.js';
import { flush } from './terminal.js';

const args = process.argv.slice(2);

try {
  const program = await buildProgram(namedBy(args));
  await program.parseAsync(args.length === 0 ? ['--help'] : args, { from: 'user' });
} catch (error) {
  if (error instanceof CommanderError && error.code.match(/^commander\.(?:help|version)/)) {
    process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.refused;
  } else {
    const { reportError } = await import('./render/errors.js');
    process.exitCode = reportError(error, { json: args.includes('--json') });
  }
}

// A provider may have left a timer, a socket or a call that never returns.
await flush();
process.exit();
