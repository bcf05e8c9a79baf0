import type { Command } from '@commander-js/extra-typings';
import { installPlugin } from '../../runtime/plugins.js';
import { notedPlugins } from '../../runtime/required-providers.js';
import { loadSettings } from '../../runtime/settings.js';
import { examples, jsonOption } from '../options.js';
import { clean, print, printJson } from '../terminal.js';

export default function terraformInstall(command: Command): void {
  command
    .description('Install and lock the Terraform providers of holdfast.toml. Other commands do so on first use.')
    .option('--upgrade', 'Choose the newest versions that the constraints allow, whatever is locked')
    .addOption(jsonOption)
    .addHelpText('after', examples('terraform install', 'terraform install --upgrade'))
    .action(async ({ upgrade, json }) => {
      const settings = await loadSettings();
      const providers = [];
      for (const plugin of [...settings.plugins, ...notedPlugins(settings)]) {
        const { version = null, executable } = await installPlugin(plugin, settings, upgrade);
        providers.push({ name: plugin.name, version, executable });
      }
      if (json) printJson({ providers });
      else if (providers.length === 0) print('holdfast.toml has no [terraform.NAME], so there is nothing to install.');
      else print(providers.map(({ name, version, executable }) => `${name} ${version ?? clean(executable)}`));
    });
}
