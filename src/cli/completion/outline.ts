import type { Argument, CommandUnknownOpts, Option } from '@commander-js/extra-typings';

export interface Word {
  name: string;
  description: string;
}

/** What may be typed at some place. With an empty list, anything may, and nothing is offered. */
export type Values = 'files' | 'addresses' | Word[];

export interface Flag {
  /** `-y`, `--yes`. */
  names: string[];
  description: string;
  /** Absent when it takes no value. */
  values?: Values;
}

export interface Outline {
  /** `holdfast provider pack`. */
  path: string;
  flags: Flag[];
  /** Its subcommands, or its first argument. */
  values: Values;
}

/** The command that scripts run to list the stored addresses. */
export const LIST_ADDRESSES = 'holdfast completion --addresses';

/** A command and all those below it. */
export function outline(command: CommandUnknownOpts, path = command.name()): Outline[] {
  const help = command.createHelp();
  const subcommands = help.visibleCommands(command);
  const words = subcommands.map((one) => ({ name: one.name(), description: help.subcommandDescription(one) }));
  const flags = help.visibleOptions(command).map((option) => ({
    names: [option.short, option.long].filter((name) => name !== undefined),
    description: option.description,
    values: option.required || option.optional ? valuesOf(option, /[<[](.*)/.exec(option.flags)?.[1]) : undefined,
  }));
  const [argument] = command.registeredArguments;
  return [
    { path, flags, values: argument === undefined ? words : valuesOf(argument, argument.name()) },
    // `help` is no command of its own, so what follows it completes as if it were not there.
    ...subcommands.flatMap((one) => (command.commands.includes(one) ? outline(one, `${path} ${one.name()}`) : [])),
  ];
}

/** The name of a value says what it is, in the help and here. */
function valuesOf({ argChoices }: Argument | Option, name = ''): Values {
  if (argChoices !== undefined) return argChoices.map((choice) => ({ name: choice, description: '' }));
  if (name.startsWith('address')) return 'addresses';
  return /path|file|folder|module/.test(name) ? 'files' : [];
}
