import { Argument, Option, type Command } from '@commander-js/extra-typings';
import { InputError } from '../../model/errors.js';
import { outline } from '../completion/outline.js';
import { SCRIPTS } from '../completion/scripts.js';
import { examples } from '../options.js';
import { withStore } from '../project.js';
import { print, writeRaw } from '../terminal.js';

export default function completion(command: Command, everyCommand: () => Promise<Command>): void {
  command
    .description('Print a script that completes commands, options and addresses. Its first lines say where it goes.')
    .addArgument(new Argument('[shell]', 'The shell').choices(['bash', 'zsh', 'fish'] as const))
    .addOption(new Option('--addresses').hideHelp())
    .addHelpText('after', examples('completion fish > ~/.config/fish/completions/holdfast.fish'))
    .action(async (shell, { addresses }) => {
      if (addresses) {
        return withStore(async (store) => print((await store.records.all()).map(({ address }) => address)));
      }
      if (shell === undefined) {
        const hint = 'For example: holdfast completion bash';
        throw new InputError({ code: 'invalid-usage', message: 'Name a shell: bash, zsh or fish.', hint });
      }
      writeRaw('stdout', SCRIPTS[shell](outline(await everyCommand())));
    });
}
