import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { isConfigurationFile } from '../../manifest/files.js';
import { LONGEST_TEXT, readStream, readText } from '../../manifest/text.js';
import { InputError } from '../../model/errors.js';
import { loadSettings } from '../../runtime/settings.js';
import { formatSource } from '../../terraform/install/request.js';
import { readState } from '../../terraform/state/file.js';
import { importState } from '../../terraform/state/import.js';
import { warn } from '../notices.js';
import { examples, jsonOption, unaskedYesOption } from '../options.js';
import { withEngine } from '../project.js';
import { plural } from '../render/text.js';
import { readManifests, withVariables } from '../selection.js';
import { print, printJson } from '../terminal.js';

export default function terraformImportState(command: Command): void {
  withVariables(command)
    .description('Take over the objects in a Terraform state file. No object is changed, and neither is the file.')
    .argument('<file>', 'A state of version 4, or "-" for standard input')
    .argument('[paths...]', 'The configuration that made it (default: the nearest .tf files)')
    .addOption(unaskedYesOption)
    .addOption(jsonOption)
    .addHelpText(
      'after',
      examples(
        'terraform import-state terraform.tfstate',
        'terraform import-state pulled.json infra --var-file prod.tfvars',
      ),
    )
    .action(async (file, paths, flags) => {
      const settings = await loadSettings();
      const state = readState(await read(file), file);
      const nearest = ['.', settings.root, ...settings.manifests, dirname(file)].filter(isConfiguration).slice(0, 1);
      const chosen = paths.length > 0 ? paths : nearest;
      const set = chosen.length > 0 ? await readManifests(chosen, settings, flags) : undefined;
      if (set !== undefined && set.diagnostics.length > 0) throw new InputError(set.diagnostics);

      const defined = settings.plugins.map(({ name, source }) => ({ name, source: formatSource(source) }));
      const { resources, warnings } = await withEngine(settings, { create: true }, ({ engine }) =>
        importState(engine, state, { file, set, defined }),
      );
      for (const message of warnings) warn(`${file}: ${message}`);
      if (flags.json) printJson({ imported: resources, warnings });
      else
        print(
          `Imported ${plural(resources.length, 'resource')}. Check them with "holdfast plan", and stop applying with Terraform.`,
        );
    });
}

async function read(file: string): Promise<string> {
  if (file === '-') return readStream(process.stdin, file, LONGEST_TEXT);
  if (existsSync(file)) return readText(file, file, LONGEST_TEXT);
  throw new InputError({
    code: 'path-not-found',
    message: 'There is no such file.',
    file,
    hint: 'Write one with "terraform state pull".',
  });
}

function isConfiguration(path: string): boolean {
  return (
    existsSync(path) &&
    (statSync(path).isDirectory() ? readdirSync(path) : [path]).some((name) => isConfigurationFile(basename(name)))
  );
}
