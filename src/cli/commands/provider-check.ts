import { resolve } from 'node:path';
import type { Command } from '@commander-js/extra-typings';
import { replaceFile } from '../../kit/files.js';
import { loadSettings } from '../../runtime/settings.js';
import { checkTypes } from '../../testing/conformance/check.js';
import { formatExample, formatSummary, toJUnit } from '../../testing/conformance/format.js';
import { EXIT } from '../exit.js';
import { Interrupts } from '../interrupts.js';
import { examples, jsonOption, repeated } from '../options.js';
import { openModules } from '../provider-modules.js';
import { paint, print, printJson } from '../terminal.js';

export default function providerCheck(command: Command): void {
  command
    .description("Take each of a provider's examples through its whole life. This creates and deletes real objects.")
    .argument('<module>', 'A file, an npm package, a signed package or a built-in provider')
    .option('--type <name>', 'Only this type. May be given more than once', repeated)
    .option('--with <path>', 'Manifests to make before each example and delete after it, such as settings')
    .option('--root <folder>', "The project's root, as the provider sees it (default: a temporary folder)")
    .option('--junit <file>', 'Also write the report as JUnit XML')
    .addOption(jsonOption)
    .addHelpText(
      'after',
      examples('provider check src/index.ts', 'provider check src/index.ts --with settings.yaml --junit report.xml'),
    )
    .action(async (module, { type, with: manifests, root, junit, json }) => {
      const [{ catalog }, { env }] = await Promise.all([openModules([module]), loadSettings()]);
      const interrupts = new Interrupts('Exiting. What the check has made may be left behind.');
      interrupts.listen();
      const report = await checkTypes(catalog.types, catalog, {
        types: type,
        manifests,
        root: root === undefined ? undefined : resolve(root),
        env,
        signal: interrupts.signal,
        onExample: json ? undefined : (result) => print(coloured(formatExample(result))),
      });
      if (json) printJson(report);
      else print(formatSummary(report).trimEnd());
      if (junit !== undefined) await replaceFile(junit, toJUnit(report));
      if (!report.passed) process.exitCode = interrupts.signal.aborted ? EXIT.interrupted : EXIT.failed;
    });
}

function coloured(text: string): string {
  return text
    .replace(/(?<=^ {2})ok/m, (mark) => paint('green', mark))
    .replace(/(?<=^ {2})FAIL/gm, (mark) => paint('red', mark));
}
