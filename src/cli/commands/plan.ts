import type { Command } from '@commander-js/extra-typings';
import { planApply } from '../../engine/plan/plan.js';
import { RemoteReads } from '../../runtime/remote-reads.js';
import { loadSettings } from '../../runtime/settings.js';
import { EXIT } from '../exit.js';
import { concurrencyOption, examples, jsonOption } from '../options.js';
import { loadPlan, savedPlanAmong, savePlan } from '../plan-file.js';
import { withEngine } from '../project.js';
import { recordEdits } from '../record-edits.js';
import { hasChanges, renderPlan } from '../render/plan.js';
import { shellWord } from '../render/text.js';
import { readManifests, toApplyOptions, withSelection } from '../selection.js';
import { clean, note, print, printJson } from '../terminal.js';

export default function plan(command: Command): void {
  withSelection(command)
    .description('Show what apply would do. It changes nothing, and without --remote needs no Temporal server.')
    .option('--check', 'Exit with 3 when there are changes')
    .option('--out <file>', 'Save the plan, encrypted, for "holdfast apply <file>"')
    .option('--remote', "Have the project's workers read the real objects, with their credentials")
    .addOption(concurrencyOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('plan', 'plan --target postgres/role/app --out release.plan'))
    .action(async (paths, flags) => {
      const { out, check, json } = flags;
      const settings = await loadSettings({ flags });
      const options = toApplyOptions(flags);
      const saved = savedPlanAmong(paths, { ...options, vars: flags.var ?? flags.varFile });
      // A saved plan is encrypted with the store's key, so there has to be a store.
      await withEngine(settings, { create: out !== undefined }, async ({ engine }) => {
        engine.remote = flags.remote ? new RemoteReads(settings, engine.store, 'all') : undefined;
        const made =
          saved === undefined
            ? await planApply(engine, await readManifests(paths, settings, flags), options)
            : await loadPlan(saved, settings);
        if (out !== undefined) await savePlan(out, { settings, engine }, made);
        const edits = await recordEdits(engine.store, made);

        if (json) printJson(made.report);
        else print(renderPlan(made, edits));
        if (out !== undefined) note(`Saved. To do exactly this, run: holdfast apply ${clean(shellWord(out))}`);
        if (made.report.unreadable.length > 0) process.exitCode = EXIT.failed;
        else if (check && hasChanges(made, edits)) process.exitCode = EXIT.changesFound;
      });
    });
}
