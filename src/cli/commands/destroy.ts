import type { Command } from '@commander-js/extra-typings';
import { planDestroy } from '../../engine/plan/plan.js';
import { loadSettings } from '../../runtime/settings.js';
import { change } from '../change.js';
import { concurrencyOption, examples, jsonOption, yesOption } from '../options.js';
import { withEngine } from '../project.js';

export default function destroy(command: Command): void {
  command
    .description('Delete resources, with what they own. It is refused while something else uses them.')
    .argument('[addresses...]', 'What to delete (default: everything)')
    .option('--with-dependents', 'Also delete what uses them')
    .addOption(concurrencyOption)
    .addOption(yesOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('destroy', 'destroy postgres/database/shop --with-dependents'))
    .action(async (addresses, flags) => {
      const all = addresses.length === 0;
      const options = { addresses: all ? undefined : addresses, withDependents: flags.withDependents };
      await withEngine(await loadSettings({ flags }), { create: false }, (project) => {
        const question = all ? `Destroy everything in ${project.settings.project}?` : 'Destroy these?';
        return change(project, () => planDestroy(project.engine, options), { ...flags, question });
      });
    });
}
