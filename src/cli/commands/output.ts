import type { Command } from '@commander-js/extra-typings';
import { listSome, suggest } from '../../model/diagnostic.js';
import { InputError } from '../../model/errors.js';
import { MASK } from '../../model/secrets.js';
import { encodeJson } from '../../terraform/cty/json.js';
import { indentJson, outputsIn, outputsJson, type Output } from '../../terraform/state/outputs.js';
import { warn } from '../notices.js';
import { examples, jsonOption, showSecretsOption } from '../options.js';
import { withStore } from '../project.js';
import { renderValues } from '../render/values.js';
import { note, print, writeRaw } from '../terminal.js';

export default function output(command: Command): void {
  command
    .description('Print the outputs of an HCL configuration, as they were last applied.')
    .argument('[name]', 'Print only this value')
    .option('--raw', 'Print a string, a number or a bool as it is, with no quotes and no end of line')
    .addOption(showSecretsOption)
    .addOption(jsonOption)
    .addHelpText('after', examples('output', 'output url --raw', 'output --json --show-secrets'))
    .action((name, { json, raw, showSecrets = false }) =>
      withStore(async (store) => {
        const outputs = outputsIn(await store.records.all());
        if (raw && (json || name === undefined))
          refuse(
            'invalid-usage',
            '--raw takes the name of an output, and no --json.',
            'For example: holdfast output url --raw',
          );
        if (name !== undefined) printOne(find(outputs, name, showSecrets), raw);
        else printAll(outputs, { json, showSecrets });
      }),
    );
}

function refuse(code: string, message: string, hint: string): never {
  throw new InputError({ code, message, hint });
}

/** A script that asks for one value must not get a mask in its place. */
function find(outputs: Output[], name: string, showSecrets: boolean): Output {
  const names = outputs.map((one) => one.name);
  const found =
    outputs[names.indexOf(name)] ??
    refuse('unknown-output', `There is no output "${name}".`, suggest(name, names, 'outputs'));
  return found.sensitive && !showSecrets
    ? refuse('invalid-usage', `The output "${name}" is sensitive.`, 'Add --show-secrets.')
    : found;
}

function printAll(outputs: Output[], { json, showSecrets }: { json?: boolean; showSecrets: boolean }): void {
  const masked = outputs.filter(({ sensitive }) => sensitive && !showSecrets).map(({ name }) => name);
  if (json) {
    print(indentJson(outputsJson(outputs, showSecrets)));
    // Terraform prints them, so a script that comes from there would take the mask for the value.
    if (masked.length > 0) warn(`Masked without --show-secrets: ${listSome(masked)}.`);
  } else if (outputs.length === 0) {
    note('There are no HCL outputs. "holdfast list --outputs" shows those of resources.');
  } else {
    print(
      renderValues(Object.fromEntries(outputs.map(({ name, plain }) => [name, masked.includes(name) ? MASK : plain]))),
    );
  }
}

function printOne({ name, value }: Output, raw = false): void {
  if (!raw) print(indentJson(encodeJson(value)));
  else if ('value' in value) writeRaw('stdout', value.kind === 'string' ? value.value : encodeJson(value));
  else refuse('invalid-usage', `The output "${name}" is a ${value.kind}, which --raw cannot print.`, 'Use --json.');
}
