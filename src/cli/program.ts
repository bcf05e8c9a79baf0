import { Command } from '@commander-js/extra-typings';
import { COMMANDS, GROUPS } from './commands.js';
import { examples } from './options.js';
import { version } from './version.js';

/** Says whether the arguments name a command, to run it or to ask for its help. */
export function namedBy(args: string[]): (name: string) => boolean {
  const words = args.filter((word) => !word.startsWith('-') && word !== 'help');
  return (name) => name.split(' ').every((word, index) => words[index] === word);
}

/** Every command has its name and summary. Only those that are `wanted` are loaded, and have the rest. */
export async function buildProgram(wanted: (name: string) => boolean): Promise<Command> {
  const program = new Command('holdfast')
    .description('Declare resources, and Temporal workflows make them real.')
    .version(version, '-V, --version', 'Print the version')
    .helpOption('-h, --help', 'Show this help')
    .commandsGroup('Help:')
    .helpCommand('help [command]', "Show a command's help")
    .addHelpText('after', examples('init', 'apply', 'apply --help'))
    .enablePositionalOptions()
    .exitOverride((error) => {
      throw error;
    })
    // Mistakes in the arguments are shown like any other.
    .configureOutput({ outputError: () => undefined });

  for (const [heading, entries] of Object.entries(COMMANDS)) {
    for (const { name, summary, load } of entries) {
      const [first = name, second] = name.split(' ');
      const command =
        second === undefined
          ? program.command(name).helpGroup(heading)
          : group(program, first, heading).command(second);
      command.summary(summary).description(`${summary}.`);
      if (wanted(name)) (await load()).default(command, () => buildProgram(() => true));
    }
  }
  return program;
}

function group(program: Command, name: string, heading: string): Command {
  const found = program.commands.find((command) => command.name() === name) as Command | undefined;
  const { summary = '', example = '' } = GROUPS[name] ?? {};
  return (
    found ??
    program
      .command(name)
      .helpGroup(heading)
      .summary(summary)
      .description(`${summary}.`)
      .addHelpText('after', examples(example))
  );
}
