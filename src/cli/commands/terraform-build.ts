import { join, resolve } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { hostModules } from '../../engine/load-provider.js';
import { terraformExecutable } from '../../kit/executable.js';
import { replaceFile } from '../../kit/files.js';
import { BUILT_IN_MODULES } from '../../runtime/open-engine.js';
import { terraformName } from '../../terraform/serve/attributes.js';
import { offerOf } from '../../terraform/serve/offer.js';
import { examples, jsonOption } from '../options.js';
import { openModules, specifierOf } from '../provider-modules.js';
import { clean, print, printJson } from '../terminal.js';

export default function terraformBuild(command: Command): void {
  command
    .description('Write one executable that serves a provider to Terraform or OpenTofu. To run, it needs only Node.')
    .argument('<module>', "The provider's file or npm package, or the name of a built-in provider")
    .option('--out <folder>', 'Where to write terraform-provider-<name>', '.')
    .option('--provider <name>', 'Which provider to serve, if the module exports several')
    .addOption(jsonOption)
    .addHelpText('after', examples('terraform build providers/shop.ts --out bin', 'terraform build postgres --out bin'))
    .action(async (module, { out, provider, json }) => {
      const offer = offerOf((await openModules([module])).catalog, provider);
      const supplied = Object.keys(hostModules(BUILT_IN_MODULES));
      const name = terraformName(offer.provider);
      const file = join(out, `terraform-provider-${name}`);
      await replaceFile(resolve(file), await terraformExecutable(specifierOf(module), offer.provider, supplied), 0o755);

      const resources = [...offer.resources.keys()];
      const dataSources = [...offer.dataSources.keys()];
      const functions = [...offer.functions.keys()];
      const listed = (label: string, names: string[]): string[] =>
        names.length === 0 ? [] : [`  ${label}: ${names.join(', ')}`];
      if (json) printJson({ file, provider: name, resources, dataSources, functions });
      else
        print([
          `Built ${clean(file)}.`,
          ...listed('Resources', resources),
          ...listed('Data sources', dataSources),
          ...listed('Functions', functions),
          'To try it, name its folder under dev_overrides in your Terraform settings.',
        ]);
    });
}
