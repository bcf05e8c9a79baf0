import { createInterface } from 'node:readline';
import { isatty } from 'node:tty';
import { InputError } from '../model/errors.js';
import { fitFor, paint, writeRaw } from './terminal.js';

export function canAsk(): boolean {
  return isatty(0) && !process.stdin.readableEnded;
}

export function requireTerminal(): void {
  if (canAsk()) return;
  throw new InputError({
    code: 'confirmation-required',
    message: 'There is no terminal to ask at. Nothing was changed.',
    hint: 'Add --yes to go ahead without the question.',
  });
}

/** Throws `InputError` unless the user says yes. What is `harmless` goes ahead when there is nobody to ask. */
export async function confirm(question: string, { harmless = false } = {}): Promise<void> {
  if (harmless && !canAsk()) return;
  requireTerminal();
  writeRaw('stderr', fitFor('stderr', `\n${paint('bold', question)} [y/N] `));
  const input = createInterface({ input: process.stdin, terminal: false });
  const answer = await new Promise<string | undefined>((resolve) => input.once('line', resolve).once('close', resolve));
  input.close();
  if (answer === undefined) writeRaw('stderr', '\n');
  if (!/^y(?:es)?$/i.test(answer?.trim() ?? ''))
    throw new InputError({ code: 'declined', message: 'Stopped. Nothing was changed.' });
}
