import type { Command } from '@commander-js/extra-typings';
import type { Plan } from '../../engine/plan/draft.js';
import { planRepair } from '../../engine/plan/plan.js';
import { loadSettings } from '../../runtime/settings.js';
import { change } from '../change.js';
import { EXIT } from '../exit.js';
import { concurrencyOption, examples, jsonOption } from '../options.js';
import { withEngine } from '../project.js';
import { renderPlan } from '../render/plan.js';
import { note, print, printJson } from '../terminal.js';

export default function drift(command: Command): void {
  command
    .description('Compare every real object with its record, and exit with 3 if any differs. It reads no manifests.')
    .option('--repair', 'Apply the stored declarations of those that differ')
    .addOption(concurrencyOption)
    .option('-y, --yes', 'Do not ask. Without a terminal, required for a repair that replaces or deletes')
    .addOption(jsonOption)
    .addHelpText('after', examples('drift', 'drift --repair --yes'))
    .action(async (flags) => {
      await withEngine(await loadSettings({ flags }), { create: false }, async (project) => {
        const makePlan = (): Promise<Plan> => planRepair(project.engine);
        if (flags.repair) return change(project, makePlan, { ...flags, question: 'Repair these?', isHarmless });

        const plan = await makePlan();
        const { changes, unreadable } = plan.report;
        if (flags.json) printJson(plan.report);
        else print(renderPlan(plan, new Map()));
        if (changes.length > 0 && !flags.json) note('"holdfast drift --repair" does that.');
        if (unreadable.length > 0) process.exitCode = EXIT.failed;
        else if (changes.length > 0) process.exitCode = EXIT.changesFound;
      });
    });
}

function isHarmless({ report }: Plan): boolean {
  return report.changes.every(({ action }) => action === 'create' || action === 'update');
}
