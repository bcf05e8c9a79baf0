import type { Command } from '@commander-js/extra-typings';
import { listSome } from '../../model/diagnostic.js';
import { loadSettings } from '../../runtime/settings.js';
import { importState, type Imported } from '../../runtime/state/import.js';
import { examples, jsonOption, unaskedYesOption } from '../options.js';
import { plural } from '../render/text.js';
import { clean, print, printJson } from '../terminal.js';

export default function stateImport(command: Command): void {
  command
    .description('Restore a backup into the store, all of it or nothing. No real object is touched.')
    .argument('<file>', 'What "state export" wrote, or "-" for standard input')
    .option('--force', 'Replace the resources that the store holds, after saving a backup of them')
    .option('--from-project <name>', "Take another project's backup, to rename that project")
    .addOption(unaskedYesOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('state import backup.jsonl'))
    .action(async (file, { json, force, fromProject }) => {
      const from = file === '-' ? process.stdin : file;
      const result = await importState(await loadSettings(), { from, force, fromProject });
      if (json) printJson(result);
      else show(result);
    });
}

function show({ resources, store, previous, dropped }: Imported): void {
  print(`Imported ${plural(resources, 'resource')} into ${clean(store)}.`);
  if (previous !== null) print(`What the store held before is saved in ${clean(previous)}.`);
  if (dropped.length > 0) print(`Not in the backup, and no longer tracked: ${clean(listSome(dropped))}.`);
  print('Run "holdfast plan" to see what has changed since the backup.');
}
