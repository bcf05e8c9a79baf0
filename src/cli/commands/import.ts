import type { Command } from '@commander-js/extra-typings';
import { importResource } from '../../engine/import.js';
import { IMPORTED } from '../../model/record.js';
import { loadSettings } from '../../runtime/settings.js';
import { examples, jsonOption, unaskedYesOption } from '../options.js';
import { withEngine } from '../project.js';
import { manifestFor, toYaml } from '../render/manifest.js';
import { wrap } from '../render/text.js';
import { clean, note, paint, print, printJson } from '../terminal.js';

export default function importObject(command: Command): void {
  command
    .description('Take over an object that exists, without changing it, and print a manifest that declares it.')
    .argument('<address>', 'The address to give it: provider/resource/name')
    .argument('<id>', 'Which object. "holdfast types <type>" says what an id looks like')
    .option('--using <name>', "The provider's settings to reach it with")
    .option('--show-secrets', 'Put secrets in the manifest, in place of { $env: … }')
    .addOption(unaskedYesOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('import local/file/motd out/motd.txt >> resources/files.yaml'))
    .action(async (text, id, { using, showSecrets = false, json }) => {
      const { record, config } = await withEngine(await loadSettings(), { create: true }, ({ engine }) =>
        importResource(engine, text, id, { using }),
      );
      const { manifest, variables } = manifestFor(record, config, { showSecrets });
      if (json) {
        printJson({ address: record.address, manifest, variables });
        return;
      }

      print(toYaml(manifest).slice(0, -1));
      const next =
        record.source === IMPORTED
          ? 'Add its manifest to your files.'
          : 'It is declared already: run "holdfast apply".';
      note(wrap(`${paint('green', '✓')} Imported ${clean(record.address)}. ${next}`, 0, 2));
      if (variables.length > 0)
        note(
          wrap(
            `The manifest reads its secrets from ${variables.join(', ')}. "holdfast get --show-secrets" has their values.`,
          ),
        );
    });
}
