import type { Command } from '@commander-js/extra-typings';
import { loadSettings } from '../../runtime/settings.js';
import { followRuns } from '../follow-runs.js';
import { concurrencyOption, examples, jsonOption, unaskedYesOption } from '../options.js';
import { withEngine } from '../project.js';
import { print } from '../terminal.js';

export default function resume(command: Command): void {
  command
    .description('Finish, as it was planned, a run whose command was killed.')
    .addOption(concurrencyOption)
    .addOption(unaskedYesOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('resume'))
    .action(async (flags) => {
      await withEngine(await loadSettings({ flags }), { create: false }, (project) =>
        followRuns(project, flags, async (runner, options, interrupts) => {
          interrupts.listen();
          const reports = await runner.resume(options);
          if (reports.length === 0 && !flags.json) print('There is no run to resume.');
          return reports;
        }),
      );
    });
}
