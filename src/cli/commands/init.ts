import { join, relative, resolve } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { createProject } from '../../kit/scaffold.js';
import { openCatalog } from '../../runtime/open-engine.js';
import { defaultProjectName } from '../../runtime/state-folder.js';
import { examples, jsonOption } from '../options.js';
import { renderCreated } from '../render/created.js';
import { print, printJson } from '../terminal.js';

export default function init(command: Command): void {
  command
    .description('Make a project that applies at once, with a schema for your editor. It overwrites nothing.')
    .argument('[folder]', 'Where to make it', '.')
    .addOption(jsonOption)
    .addHelpText('after', examples('init', 'init shop'))
    .action(async (folder, { json }) => {
      const root = resolve(folder);
      const project = await defaultProjectName(join(root, '.holdfast'));
      const catalog = await openCatalog({ providers: [], root, env: {}, trustedKeys: [] });
      await catalog.loadAll();
      const { created, kept } = await createProject(root, project, catalog.types);
      if (json) printJson({ project, root, created, kept });
      else print(renderCreated(relative('.', root), { created, kept }, ['holdfast apply']));
    });
}
