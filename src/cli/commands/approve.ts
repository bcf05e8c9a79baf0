import type { Command } from '@commander-js/extra-typings';
import { giveVerdict } from '../approval.js';
import { examples, jsonOption } from '../options.js';

export default function approve(command: Command): void {
  command
    .description('Approve a run that awaits it, and follow it. It does what its plan showed, or is refused as stale.')
    .argument('[run]', 'Its id, or the last six characters of that (default: the one that awaits approval)')
    .option('--reason <text>', 'A remark, which "holdfast runs" shows')
    .option('-y, --yes', 'Do not ask on a terminal')
    .addOption(jsonOption)
    .addHelpText('after', examples('approve 9f3a1c'))
    .action(async (id, flags) => {
      await giveVerdict(true, id, flags);
    });
}
