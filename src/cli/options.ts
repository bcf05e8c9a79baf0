import { InvalidArgumentError, Option } from '@commander-js/extra-typings';

// What several commands have in common.

export const jsonOption = new Option('--json', 'Print one JSON document');
export const yesOption = new Option('-y, --yes', 'Do not ask. Required without a terminal');
/** For commands that never ask, so that scripts can pass it to every changing command. */
export const unaskedYesOption = new Option('-y, --yes').hideHelp();
export const showSecretsOption = new Option('--show-secrets', 'Print secrets in place of "(sensitive)"');
// The settings check the number.
export const concurrencyOption = new Option('--concurrency <n>', 'The most lifecycle calls at once').argParser(Number);

/** For an option that may be given more than once. */
export function repeated(value: string, earlier: string[] | undefined): string[] {
  return [...(earlier ?? []), value];
}

/** For `command.addHelpText('after', …)`. Each is what follows `holdfast`. */
export function examples(...lines: string[]): string {
  return [`\nExample${lines.length > 1 ? 's' : ''}:`, ...lines.map((line) => `  holdfast ${line}`)].join('\n');
}

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('It must be a whole number, 1 or more.');
  return Number(text);
}
