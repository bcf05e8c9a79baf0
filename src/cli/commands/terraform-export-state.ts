import type { Command } from '@commander-js/extra-typings';
import { InputError } from '../../model/errors.js';
import { storeLocation } from '../../runtime/open-store.js';
import { loadSettings } from '../../runtime/settings.js';
import { refuseToReplace, writeWhole } from '../../runtime/state/output-file.js';
import { formatSource } from '../../terraform/install/request.js';
import { exportState } from '../../terraform/state/export.js';
import { examples, jsonOption } from '../options.js';
import { withEngine } from '../project.js';
import { plural } from '../render/text.js';
import { clean, note, print, printJson, writeRaw } from '../terminal.js';

export default function terraformExportState(command: Command): void {
  command
    .description('Write a Terraform state file of the project. Like any such file, it holds secrets in the clear.')
    .argument('[file]', 'Where to write it, or "-" for standard output')
    .option('--force', 'Replace the file if it exists')
    .addOption(jsonOption)
    .addHelpText('after', examples('terraform export-state terraform.tfstate --force'))
    .action(async (file, { force = false, json }) => {
      if (file === undefined) {
        const message = 'No file is named, and a Terraform state holds secrets in the clear.';
        const hint = 'Name one, such as terraform.tfstate, or give "-" for standard output.';
        throw new InputError({ code: 'invalid-usage', message, hint });
      }
      const settings = await loadSettings();
      if (file !== '-') refuseToReplace(file, storeLocation(settings), force);
      const sources = new Map(settings.plugins.map(({ name, source }) => [name, formatSource(source)]));
      const { text, resources, leftOut } = await withEngine(settings, { create: false }, ({ engine }) =>
        exportState(engine, sources),
      );
      note(
        leftOut.map(
          (address) => `Left out ${clean(address)}: Terraform cannot manage its type, or cannot give it that name.`,
        ),
      );
      if (file === '-') {
        writeRaw('stdout', text);
        return;
      }
      await writeWhole(file, (write) => write(text), { force });
      if (json) printJson({ file, resources, skipped: leftOut });
      else print(`Exported ${plural(resources, 'resource')} to ${clean(file)}.`);
    });
}
