/** The answer to a run that awaits approval. */
export interface Verdict {
  approved: boolean;
  by: string;
  reason?: string;
}

export const VERDICT_SIGNALS = ['approve', 'reject'];

const LONGEST_TEXT = 500;

/** A signal's sender cannot be told of a mistake, so whatever it carries is taken: `{ by?, reason? }`, or a name. */
export function verdictOf(signal: string, payload: unknown): Verdict {
  const { by, reason } = (typeof payload === 'string' ? { by: payload } : Object(payload)) as Record<string, unknown>;
  return { approved: signal === 'approve', by: storable(by) ?? 'a Temporal client', reason: storable(reason) };
}

/** PostgreSQL refuses a NUL in text. */
function storable(text: unknown): string | undefined {
  if (typeof text !== 'string' || text === '') return undefined;
  return text.slice(0, LONGEST_TEXT).replace(/[\p{Cc}\p{Cs}]/gu, ' ');
}
