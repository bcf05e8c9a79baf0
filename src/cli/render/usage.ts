import type { CommanderError } from 'commander';
import type { Diagnostic } from '../../model/diagnostic.js';

/** What takes the place of the flags and commands that people bring from Terraform. */
const FROM_TERRAFORM = new Map([
  ['-auto-approve', 'Use --yes.'],
  ['-detailed-exitcode', 'Use "holdfast plan --check", which exits with 3 when there are changes.'],
  ['-parallelism', 'Use --concurrency.'],
  ['-refresh', 'Real objects are read unless you add --no-refresh.'],
  ['-refresh-only', 'Use "holdfast drift".'],
  ['-destroy', 'Use "holdfast destroy", which shows its plan first.'],
  ['-no-color', 'Set NO_COLOR=1.'],
  ['-input', 'Leave it out: Holdfast never asks for a value.'],
  ['-chdir', 'Run the command in that folder.'],
  ['refresh', 'Use "holdfast drift".'],
  ['taint', 'Use "holdfast apply --replace ADDRESS".'],
  ['show', 'Use "holdfast get ADDRESS", or "holdfast plan FILE" for a saved plan.'],
  ['list', 'Use "holdfast list".'],
  ['rm', 'Use "holdfast forget ADDRESS".'],
  ['mv', 'Give the new name lifecycle.moved_from, or add a "moved" block.'],
]);

/** A mistake in the arguments, in the form of any other. */
export function usageMistake(error: CommanderError): Diagnostic {
  const [, first = '', rest = '', guess] = /^(?:error: )?(.)(.*?)\.?(?:\n\((.*)\))?$/s.exec(error.message) ?? [];
  const unknown = /^error: unknown (?:option|command) '([^'=]*)/.exec(error.message)?.[1] ?? '';
  const hint =
    FROM_TERRAFORM.get(unknown.replace(/^--/, '-')) ??
    (/^-[a-z][a-z-]+$/.test(unknown) ? `A long flag has two dashes: -${unknown}. --help lists them.` : guess) ??
    'Add --help to see what the command takes.';
  return { code: 'invalid-usage', message: `${first.toUpperCase()}${rest}.`, hint };
}
