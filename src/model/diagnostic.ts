import { closestMatch } from 'leven';

export interface Place {
  /** As the user would type it, from the current folder. */
  file?: string;
  /** Lines and columns count from 1. */
  line?: number;
  column?: number;
}

/** A user's mistake. It never quotes a config value, since any value may be a secret. */
export interface Diagnostic extends Place {
  /** Stable, in kebab case. */
  code: string;
  message: string;
  /** The field, from the top of the manifest: `config.size_gb`. */
  path?: string;
  /** The next step. */
  hint?: string;
}

export function formatPlace({ file, line, column }: Place): string {
  return [file, line, column].filter((part) => part !== undefined).join(':');
}

/** `Did you mean "login"?`, or nothing when no candidate is close. */
export function didYouMean(word: string, candidates: readonly string[]): string | undefined {
  const maxDistance = Math.min(3, Math.max(1, Math.floor(word.length / 3)) + (word.length > 3 ? 1 : 0));
  const lower = word.toLowerCase();
  const match =
    candidates.find((candidate) => candidate.toLowerCase() === lower) ??
    closestMatch(word, candidates, { maxDistance });
  return match === undefined ? undefined : `Did you mean "${match}"?`;
}

/** Lists the first few items, and counts the rest. */
export function listSome(items: readonly string[], most = 5): string {
  const shown = items.slice(0, most).join(', ');
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}

/** A spelling suggestion when there is one, else the choices. */
export function suggest(word: string, choices: readonly string[], plural: string): string {
  if (choices.length === 0) return `There are no ${plural}.`;
  return didYouMean(word, choices) ?? `The ${plural} are ${listSome(choices, 12)}.`;
}
