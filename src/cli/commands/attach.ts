import { Option, type Command } from '@commander-js/extra-typings';
import { InputError } from '../../model/errors.js';
import { loadSettings } from '../../runtime/settings.js';
import type { Run } from '../../store/runs.js';
import type { View } from '../../store/store.js';
import { findRun, onlyRun } from '../find-run.js';
import { followRuns } from '../follow-runs.js';
import { LEAVING } from '../interrupts.js';
import { notify } from '../notices.js';
import { concurrencyOption, examples, jsonOption } from '../options.js';
import { withEngine } from '../project.js';

export default function attach(command: Command): void {
  command
    .description('Follow a run to its end, and exit as its own command would. Ctrl-C leaves it running.')
    .argument('[run]', 'Its id, or the last six characters of that (default: the one open run, else the latest)')
    .addOption(concurrencyOption)
    .addOption(jsonOption)
    .addOption(new Option('--background').hideHelp())
    .addHelpText('after', examples('attach', 'attach 9f3a1c'))
    .action(async (id, flags) => {
      await withEngine(await loadSettings({ flags }), { create: false }, async (project) => {
        const run = await chosen(project.engine.store, id);
        if (run.endedAt !== null) notify(`The run ${run.workflowId} has already ended.`);
        await followRuns(project, flags, async (runner, options, interrupts) => {
          interrupts.listen(LEAVING);
          return [await runner.attach(run, options)];
        });
      });
    });
}

async function chosen(store: View, id: string | undefined): Promise<Run> {
  if (id !== undefined) return findRun(store, id);
  const run = onlyRun(await store.runs.open(), 'are open') ?? (await store.runs.latest(1))[0];
  if (run !== undefined) return run;
  const hint = '"holdfast apply --detach" starts one.';
  throw new InputError({ code: 'unknown-run', message: 'There have been no runs.', hint });
}
