import { join } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { comparePages, renderPages, writePages } from '../../kit/docs/pages.js';
import { EXIT } from '../exit.js';
import { examples, jsonOption } from '../options.js';
import { openModules } from '../provider-modules.js';
import { ACTIONS } from '../render/marks.js';
import { plural } from '../render/text.js';
import { clean, paint, print, printJson } from '../terminal.js';

const FINDINGS = { create: 'missing', update: 'outdated', delete: 'left over' };

export default function providerDocs(command: Command): void {
  command
    .description("Write a Markdown page for each of a provider's types, after validating their examples.")
    .argument('<modules...>', 'Files, npm packages, signed packages or built-in providers')
    .option('--out <folder>', 'Where the pages go', 'docs')
    .option('--templates <folder>', 'Mustache templates that override the built-in ones')
    .option('--check', 'Write nothing, and exit with 3 if the pages are not current')
    .addOption(jsonOption)
    .addHelpText('after', examples('provider docs src/index.ts', 'provider docs src/index.ts --check'))
    .action(async (modules, { out, templates, check, json }) => {
      const { catalog, providers } = await openModules(modules);
      const pages = await renderPages(catalog, providers, templates);
      const changes = await (check ? comparePages : writePages)(pages, out);
      const behind = check === true && changes.length > 0;
      if (behind) process.exitCode = EXIT.changesFound;
      if (json) {
        printJson({ pages: pages.map(({ path }) => path), changes });
        return;
      }
      print([
        ...changes.map(({ path, action }) => {
          const { colour, done } = ACTIONS[action];
          return `${paint(colour, check ? FINDINGS[action] : done)} ${clean(join(out, path))}`;
        }),
        behind
          ? 'The docs are not current. Run this again without --check.'
          : `The docs are current: ${plural(pages.length, 'page')} in ${clean(out)}.`,
      ]);
    });
}
