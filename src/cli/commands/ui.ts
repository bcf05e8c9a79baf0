import type { Command } from '@commander-js/extra-typings';
import { InputError } from '../../model/errors.js';
import { ensureTemporal } from '../../runtime/connection.js';
import { loadSettings } from '../../runtime/settings.js';
import { examples, jsonOption } from '../options.js';
import { clean, note, print, printJson } from '../terminal.js';

export default function ui(command: Command): void {
  command
    .description("Print the link to Temporal's Web UI. The embedded server is started if it is not running.")
    .addOption(jsonOption)
    .addHelpText('after', examples('ui'))
    .action(async ({ json }) => {
      const target = await ensureTemporal(await loadSettings(), note);
      if (target.ui === null) {
        throw new InputError({
          code: 'ui-unknown',
          message: "Holdfast does not know where this cluster's Web UI is.",
          hint: 'Set HOLDFAST_UI_URL.',
        });
      }
      const link = `${target.ui}/namespaces/${encodeURIComponent(target.namespace)}/workflows`;
      if (json) printJson({ ui: link });
      else print(clean(link));
    });
}
