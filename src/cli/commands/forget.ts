import type { Command } from '@commander-js/extra-typings';
import { forget as dropRecords, planForget } from '../../engine/forget.js';
import { Catalog } from '../../engine/catalog.js';
import { Engine } from '../../engine/engine.js';
import { listSome } from '../../model/diagnostic.js';
import { confirm } from '../confirm.js';
import { warn } from '../notices.js';
import { examples, jsonOption } from '../options.js';
import { withStore } from '../project.js';
import { indent, plural, wrap } from '../render/text.js';
import { clean, note, print, printJson } from '../terminal.js';

export default function forget(command: Command): void {
  command
    .description("Drop a resource's record, and those of what it owns. The real objects are left as they are.")
    .argument('<address>', 'provider/resource/name')
    .option('-y, --yes', 'Do not ask. Without a terminal, required when it is protected or in use')
    .addOption(jsonOption)
    .addHelpText('after', examples('forget postgres/database/legacy'))
    .action((address, { yes, json }) =>
      withStore(async (store, { project: name, root, env, concurrency }) => {
        // No provider is loaded, since one that no longer loads is a reason to forget.
        const engine = new Engine({ project: { name, root }, env, concurrency, store, catalog: new Catalog() });
        const { records, users } = await planForget(engine, address);
        const forgotten = records.map((record) => record.address);
        const guarded = records.filter(({ declaration }) => declaration.lifecycle.protect).map((one) => one.address);

        note(['Holdfast will stop managing:', ...indent(forgotten.map(clean))]);
        if (guarded.length > 0) warn(`Protected: ${listSome(guarded)}.`);
        if (users.length > 0)
          warn(
            `Still used by ${listSome(users)}, which cannot be applied until what is forgotten is declared or imported again.`,
          );
        if (!yes) await confirm('Forget these?', { harmless: users.length + guarded.length === 0 });
        await dropRecords(engine, records);
        if (json) printJson({ forgotten, users });
        else
          print(
            wrap(
              `Forgot ${plural(forgotten.length, 'resource')}. Take ${clean(address)} out of the manifests too, or the next apply tries to create it again.`,
            ),
          );
      }),
    );
}
