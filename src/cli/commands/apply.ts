import { Option, type Command } from '@commander-js/extra-typings';
import type { Plan } from '../../engine/plan/draft.js';
import { planApply } from '../../engine/plan/plan.js';
import { InputError } from '../../model/errors.js';
import { loadSettings } from '../../runtime/settings.js';
import { change } from '../change.js';
import { canAsk, requireTerminal } from '../confirm.js';
import { concurrencyOption, examples, jsonOption, yesOption } from '../options.js';
import { loadPlan, savedPlanAmong } from '../plan-file.js';
import { withEngine } from '../project.js';
import { readManifests, toApplyOptions, withSelection } from '../selection.js';

const UNATTENDED = ['detach', 'awaitApproval'];

export default function apply(command: Command): void {
  withSelection(command)
    .description('Plan, show the plan, ask, and run it. A saved plan is run as it is, or refused as stale.')
    .option('--detach', 'Start the run and return. "holdfast attach" follows it')
    .option('--await-approval', 'Do not ask, but wait for "holdfast approve" or "holdfast reject"')
    .addOption(
      new Option('--watch', 'Apply again whenever a manifest or a provider file changes').conflicts([
        ...UNATTENDED,
        'json',
        'replace',
      ]),
    )
    .addOption(
      new Option('--commit', 'Commit the manifests to git after a successful apply').conflicts([
        ...UNATTENDED,
        'target',
        'tag',
        'exclude',
      ]),
    )
    .addOption(new Option('--watched').hideHelp())
    .addOption(concurrencyOption)
    .addOption(yesOption)
    .addOption(jsonOption)
    .addHelpText(
      'after',
      examples(
        'apply',
        'apply resources/web --prune --yes',
        'apply release.plan',
        'apply --await-approval --detach',
        'apply --watch --commit --yes',
      ),
    )
    .action(async (paths, flags) => {
      const settings = await loadSettings({ flags });
      const options = toApplyOptions(flags);
      const saved = savedPlanAmong(paths, { ...options, vars: flags.var ?? flags.varFile });
      if ((flags.watch ?? flags.commit) && (saved !== undefined || paths.includes('-'))) {
        const message = '--watch and --commit are for manifest files, not for standard input or a saved plan.';
        throw new InputError({ code: 'invalid-usage', message, hint: 'Name files or folders.' });
      }
      if (flags.watch) {
        if (!flags.yes) requireTerminal();
        return (await import('../watch/watch.js')).applyOnChange(paths, flags.varFile ?? [], settings);
      }

      if (flags.watched) (await import('../watch/files-read.js')).tellWatcher();
      const carryOut = flags.awaitApproval ? (await import('../approval.js')).proposeChange : change;
      const asking = { ...flags, question: 'Apply these changes?' };
      if (saved !== undefined) {
        const plan = await loadPlan(saved, settings);
        await withEngine(settings, { create: true }, (project) => carryOut(project, plan, asking));
        return;
      }
      const commit = flags.commit && (await (await import('../commit.js')).PendingCommit.begin(paths, settings));
      const set = await readManifests(paths, settings, flags);
      await commit?.narrowTo(set);
      // A command that is sure to be refused should leave no store behind.
      const create = set.diagnostics.length === 0 && (flags.yes ?? flags.awaitApproval ?? canAsk());
      const report = await withEngine(settings, { create }, (project) => {
        const makePlan = (): Promise<Plan> => planApply(project.engine, set, options);
        return carryOut(project, makePlan, { ...asking, manifests: set.manifests, onPlan: commit?.describe });
      });
      if (report.status === 'succeeded') await commit?.finish(report);
    });
}
