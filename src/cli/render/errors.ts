import { inspect } from 'node:util';
import { CommanderError } from 'commander';
import { formatPlace, type Diagnostic } from '../../model/diagnostic.js';
import { HoldfastError, InputError, messageOf } from '../../model/errors.js';
import { EXIT } from '../exit.js';
import { clean, cleanLines, dim, note, paint, printJson } from '../terminal.js';
import { Sources } from './source.js';
import { indent, paragraphs, plural, wrap } from './text.js';
import { usageMistake } from './usage.js';

const MOST_SHOWN = 100;
/** A store that will not open has refused the command before anything could change. */
const REFUSALS = /^(?:wrong-key|missing-key|store-(?:foreign|damaged|too-new))$/;

/** Shows anything that a command threw, and returns the exit code. */
export function reportError(error: unknown, { json }: { json: boolean }): number {
  const diagnostics = diagnosticsOf(error);
  if (json) printJson({ diagnostics: diagnostics.map(withEveryKey) });
  note(renderDiagnostics(diagnostics));
  if (process.env.HOLDFAST_DEBUG && !(error instanceof InputError)) note(cleanLines(inspect(error)));
  const refused =
    error instanceof InputError ||
    error instanceof CommanderError ||
    (error instanceof HoldfastError && REFUSALS.test(error.code));
  return refused ? EXIT.refused : EXIT.failed;
}

function diagnosticsOf(error: unknown): Diagnostic[] {
  if (error instanceof InputError) return error.diagnostics;
  if (error instanceof HoldfastError) return [{ code: error.code, message: error.message, hint: error.hint }];
  if (error instanceof CommanderError) return [usageMistake(error)];
  const hint = 'This may be a bug in Holdfast. Set HOLDFAST_DEBUG=1 to see where it happened.';
  return [{ code: 'internal-error', message: messageOf(error), hint }];
}

function withEveryKey({ code, message, file, line, column, path, hint }: Diagnostic): object {
  const optional = Object.entries({ file, line, column, path, hint }).map(([key, value]) => [key, value ?? null]);
  return { code, message, ...Object.fromEntries(optional) } as object;
}

function renderDiagnostics(diagnostics: Diagnostic[]): string[] {
  const sources = new Sources();
  const rest = diagnostics.length > MOST_SHOWN ? ` The first ${MOST_SHOWN} are shown; --json gives all.` : '';
  return paragraphs(
    ...diagnostics.slice(0, MOST_SHOWN).map((diagnostic) => renderDiagnostic(diagnostic, sources)),
    diagnostics.length > 1 ? [`${plural(diagnostics.length, 'error')}. Nothing was changed.${rest}`] : [],
  );
}

function renderDiagnostic(diagnostic: Diagnostic, sources: Sources): string[] {
  const { code, message, path, hint } = diagnostic;
  // Answering no is no mistake.
  if (code === 'declined') return [message];
  const [first = '', ...more] = cleanLines(message);
  const place = [paint('cyan', clean(formatPlace(diagnostic))), dim(clean(path ?? ''))].filter(Boolean).join('  ');
  return [
    ...wrap(`${paint(['red', 'bold'], 'Error')} ${dim(`[${clean(code)}]`)} ${first}`, 0, 2),
    ...indent([...more, ...(place ? [place] : []), ...sources.excerpt(diagnostic), ...renderHint(hint, 2)]),
  ];
}

export function renderHint(hint: string | undefined, margin: number): string[] {
  if (hint === undefined) return [];
  return cleanLines(hint).flatMap((line, index) =>
    wrap(`${index === 0 ? paint('cyan', 'Hint:') : '     '} ${line}`, margin, 6),
  );
}
