import type { Command } from '@commander-js/extra-typings';
import { stopServer } from '../../runtime/connection.js';
import { loadSettings } from '../../runtime/settings.js';
import { examples, jsonOption } from '../options.js';
import { print, printJson } from '../terminal.js';

export default function down(command: Command): void {
  command
    .description('Stop the embedded Temporal server. Resources and the store are left as they are.')
    .addOption(jsonOption)
    .addHelpText('after', examples('down'))
    .action(async ({ json }) => {
      const stopped = await stopServer(await loadSettings());
      if (json) printJson({ stopped });
      else print(stopped ? 'Stopped the embedded Temporal server.' : 'The embedded Temporal server is not running.');
    });
}
