import type { Command } from '@commander-js/extra-typings';
import { planApply } from '../../engine/plan/plan.js';
import { loadSettings } from '../../runtime/settings.js';
import { change } from '../change.js';
import { canAsk } from '../confirm.js';
import { concurrencyOption, examples, jsonOption, yesOption } from '../options.js';
import { loadPlan, savedPlanAmong } from '../plan-file.js';
import { withEngine } from '../project.js';
import { readManifests, toApplyOptions, withSelection } from '../selection.js';

export default function apply(command: Command): void {
  withSelection(command)
    .description('Plan, show the plan, ask, and run it. A saved plan is run as it is, or refused as stale.')
    .addOption(concurrencyOption)
    .addOption(yesOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('apply', 'apply resources/web --prune --yes', 'apply release.plan'))
    .action(async (paths, flags) => {
      const settings = await loadSettings({ flags });
      const options = toApplyOptions(flags);
      const asking = { ...flags, question: 'Apply these changes?' };
      const saved = savedPlanAmong(paths, { ...options, vars: flags.var ?? flags.varFile });
      if (saved !== undefined) {
        const plan = await loadPlan(saved, settings);
        return withEngine(settings, { create: true }, (project) => change(project, plan, asking));
      }
      const set = await readManifests(paths, settings, flags);
      // A command that is sure to be refused should leave no store behind.
      const create = set.diagnostics.length === 0 && (flags.yes ?? canAsk());
      return withEngine(settings, { create }, (project) =>
        change(project, () => planApply(project.engine, set, options), { ...asking, manifests: set.manifests }),
      );
    });
}
