import type { Command } from '@commander-js/extra-typings';
import { validateManifests } from '../../engine/plan/plan.js';
import { loadSettings } from '../../runtime/settings.js';
import { warn } from '../notices.js';
import { examples, jsonOption } from '../options.js';
import { withEngine } from '../project.js';
import { plural } from '../render/text.js';
import { readManifests, withVariables } from '../selection.js';
import { paint, print, printJson } from '../terminal.js';

export default function validate(command: Command): void {
  withVariables(command)
    .description('Check manifests against their types and the store. No real object is read, and nothing changes.')
    .argument('[paths...]', 'Files, folders or - (default: the "manifests" setting)')
    .addOption(jsonOption)
    .addHelpText('after', examples('validate resources/web.yaml'))
    .action(async (paths, { json, ...flags }) => {
      const settings = await loadSettings();
      const set = await readManifests(paths, settings, flags);
      const { resources, warnings } = await withEngine(settings, { create: false }, ({ engine }) =>
        validateManifests(engine, set),
      );
      for (const { address, message } of warnings) warn(`${address}: ${message}`);
      if (json) printJson({ valid: true, resources, diagnostics: [] });
      else print(`${paint('green', '✓')} Valid: ${plural(resources, 'resource')}.`);
    });
}
