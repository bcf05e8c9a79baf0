import type { Command } from '@commander-js/extra-typings';
import { InputError } from '../../model/errors.js';
import { loadSettings } from '../../runtime/settings.js';
import type { Run } from '../../store/runs.js';
import type { View } from '../../store/store.js';
import { EXIT } from '../exit.js';
import { findRun, onlyRun } from '../find-run.js';
import { followRuns } from '../follow-runs.js';
import { notify } from '../notices.js';
import { examples, jsonOption, unaskedYesOption } from '../options.js';
import { withEngine } from '../project.js';
import { print } from '../terminal.js';

export default function cancel(command: Command): void {
  command
    .description('Stop a run. It starts nothing new, and its calls in flight are waited for and recorded.')
    .argument('[run]', 'Its id, or the last six characters of that (default: the one open run)')
    .option('--all', 'Every open run, also those of others and those that await approval')
    .addOption(unaskedYesOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('cancel', 'cancel 9f3a1c'))
    .action(async (id, flags) => {
      if (id !== undefined && flags.all)
        throw new InputError({ code: 'invalid-usage', message: '--all takes no run.', hint: 'Leave out one of them.' });
      await withEngine(await loadSettings(), { create: false }, async (project) => {
        const runs = await chosen(project.engine.store, id, flags.all ?? false);
        if (runs.length === 0 && !flags.json)
          print(id === undefined ? 'There is no run to cancel.' : 'It has ended already.');
        for (const { workflowId, startedBy } of runs) notify(`Cancelling ${workflowId}, which ${startedBy} started.`);
        await followRuns(project, flags, (runner, options) => runner.cancel(runs, options));
        // The run did not succeed, but this command has.
        process.exitCode = EXIT.done;
      });
    });
}

async function chosen(store: View, id: string | undefined, all: boolean): Promise<Run[]> {
  if (id !== undefined) return [await findRun(store, id)].filter(({ endedAt }) => endedAt === null);
  const open = await store.runs.open();
  return all ? open : [onlyRun(open, 'are open', 'Name one, or add --all.') ?? []].flat();
}
