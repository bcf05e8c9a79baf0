import type { Command } from '@commander-js/extra-typings';
import { planRetry } from '../../engine/plan/plan.js';
import { loadSettings } from '../../runtime/settings.js';
import { change } from '../change.js';
import { concurrencyOption, examples, jsonOption, unaskedYesOption } from '../options.js';
import { withEngine } from '../project.js';

export default function retry(command: Command): void {
  command
    .description('Go on with what failed, was blocked or was cancelled, as it was declared then. It does not ask.')
    .argument('[addresses...]', 'What to try again (default: everything that is not ready)')
    .option('--create-again', 'You have checked that a create with an unknown outcome made nothing')
    .addOption(concurrencyOption)
    .addOption(unaskedYesOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('retry', 'retry http/object/ticket --create-again'))
    .action(async (addresses, flags) => {
      const options = { addresses: addresses.length > 0 ? addresses : undefined, createAgain: flags.createAgain };
      await withEngine(await loadSettings({ flags }), { create: false }, (project) =>
        change(project, () => planRetry(project.engine, options), { ...flags, yes: true }),
      );
    });
}
