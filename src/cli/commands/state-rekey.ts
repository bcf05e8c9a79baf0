import type { Command } from '@commander-js/extra-typings';
import { loadSettings } from '../../runtime/settings.js';
import { rekeyState, type Rekeyed } from '../../runtime/state/rekey.js';
import { warn } from '../notices.js';
import { examples, jsonOption, unaskedYesOption } from '../options.js';
import { clean, print, printJson } from '../terminal.js';

export default function stateRekey(command: Command): void {
  command
    .description(
      'Encrypt the store with a new key: HOLDFAST_NEW_KEY, which is required when HOLDFAST_KEY is set, or else one that is made and saved in your config folder.',
    )
    .addOption(unaskedYesOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('state rekey'))
    .action(async ({ json }) => {
      const result = await rekeyState(await loadSettings());
      if (result.warning !== null) warn(result.warning);
      if (json) printJson(result);
      else show(result);
    });
}

function show({ changed, keyFile }: Rekeyed): void {
  print([
    changed ? 'The store is now encrypted with the new key.' : 'The store already has the new key.',
    keyFile === null
      ? 'Set HOLDFAST_KEY to it wherever this project is used, and unset HOLDFAST_NEW_KEY.'
      : `It is in ${clean(keyFile)}. Back that file up, and give it to all who share the store.`,
    'Keep the old key for as long as you keep older backups. Saved plans must be made again.',
  ]);
}
