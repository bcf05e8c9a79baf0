import { join, relative, resolve } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { renderPages, writePages } from '../../kit/docs/pages.js';
import { createProvider } from '../../kit/scaffold.js';
import { BUILT_IN_NAMES, openCatalog } from '../../runtime/open-engine.js';
import { examples, jsonOption } from '../options.js';
import { renderCreated } from '../render/created.js';
import { print, printJson } from '../terminal.js';

export default function providerNew(command: Command): void {
  command
    .description('Make a provider package with a resource, its tests and its docs. It overwrites nothing.')
    .argument('<name>', "The provider's name")
    .option('--out <folder>', 'A new or empty folder (default: the name)')
    .addOption(jsonOption)
    .addHelpText('after', examples('provider new acme'))
    .action(async (name, { out, json }) => {
      const root = resolve(out ?? name);
      const created = await createProvider(root, name, [...BUILT_IN_NAMES, 'pragma']);
      const catalog = await openCatalog(
        { providers: ['./src/index.ts'], root, env: {}, trustedKeys: [] },
        { cache: false },
      );
      const pages = await writePages(await renderPages(catalog, [name]), join(root, 'docs'));
      created.push(...pages.map(({ path }) => join('docs', path)));
      if (json) printJson({ provider: name, root, created });
      else print(renderCreated(relative('.', root), { created }, ['npm install', 'npm test']));
    });
}
