import { CommanderError } from 'commander';
import { COMMANDS } from './commands.js';
import { EXIT } from './exit.js';
import { buildProgram, namedBy } from './program.js';
import { flush } from './terminal.js';

/** Runs the command that the arguments name, and sets the exit code. */
export async function run(args: string[]): Promise<void> {
  try {
    const program = await buildProgram(namedBy(args));
    await program.parseAsync(withHelpAsFlag(args), { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError && error.code.match(/^commander\.(?:help|version)/)) {
      process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.refused;
    } else {
      const { reportError } = await import('./render/errors.js');
      process.exitCode = reportError(error, { json: args.includes('--json') });
    }
  }
  await flush();
}

/** Commander's own `help` goes down only one word, and does not say that a word is unknown. */
function withHelpAsFlag(args: string[]): string[] {
  const [first, topic, ...rest] = args;
  if (first === undefined) return ['--help'];
  if (first !== 'help' || topic === undefined || topic === 'help' || topic.startsWith('-')) return args;
  const known = Object.values(COMMANDS).some((group) => group.some(({ name }) => name.split(' ')[0] === topic));
  return known ? [topic, ...rest.filter((word) => !word.startsWith('-')), '--help'] : [topic];
}
