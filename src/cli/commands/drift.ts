import { InvalidArgumentError, Option, type Command } from '@commander-js/extra-typings';
import type { Plan } from '../../engine/plan/draft.js';
import { recordFindings } from '../../engine/plan/findings.js';
import { planRepair } from '../../engine/plan/plan.js';
import { parseDuration } from '../../model/duration.js';
import { isHarmless } from '../../model/report.js';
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
    .option(
      '--every <interval>',
      'Have a Temporal Schedule do this from now on, as with 10m. "off" removes it',
      interval,
    )
    .addOption(new Option('--schedule', 'Show that schedule').conflicts(['every', 'repair']))
    .addOption(concurrencyOption)
    .option('-y, --yes', 'Do not ask. Without a terminal, required for a repair that replaces or deletes')
    .addOption(jsonOption)
    .addHelpText('after', examples('drift', 'drift --repair --yes', 'drift --every 10m --repair'))
    .action(async (flags) => {
      if (flags.every !== undefined || flags.schedule) return (await import('../schedule.js')).manageSchedule(flags);
      await withEngine(await loadSettings({ flags }), { create: false }, async (project) => {
        const makePlan = (): Promise<Plan> => planRepair(project.engine);
        if (flags.repair) {
          await change(project, makePlan, {
            ...flags,
            question: 'Repair these?',
            isHarmless: ({ report }) => isHarmless(report),
          });
          return;
        }

        const plan = await makePlan();
        await recordFindings(project.engine, plan);
        const { changes, unreadable } = plan.report;
        if (flags.json) printJson(plan.report);
        else print(renderPlan(plan, new Map()));
        if (changes.length > 0 && !flags.json) note('"holdfast drift --repair" does that.');
        if (unreadable.length > 0) process.exitCode = EXIT.failed;
        else if (changes.length > 0) process.exitCode = EXIT.changesFound;
      });
    });
}

const YEAR_MS = 365 * 86_400_000;

function interval(text: string): number | 'off' {
  if (text === 'off') return text;
  const ms = parseDuration(text) ?? 0;
  if (ms >= 1000 && ms <= YEAR_MS && ms % 1000 === 0) return ms;
  throw new InvalidArgumentError('It must be whole seconds from 1s to 365d, with a unit as in 10m, or "off".');
}
