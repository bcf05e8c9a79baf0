import { ConfigError, HoldfastError, ProviderError } from 'holdfast';
import pg from 'pg';

// SQLSTATE codes, and classes of them, are in the appendix "PostgreSQL Error Codes" of the server's manual.
/** Connections, deadlocks, resources, shutdowns, objects in use, locks, and the loser of a race for one name. */
const TRANSIENT = /^(08|40|53|57|55006|55P03|23505)/;
/** A missing database, schema or role, a reserved name, a bad option, an unknown extension, a bad grant. */
const MISTAKE = /^(3D000|3F000|42704|42939|22023|0A000|0LP01)/;

const HINTS: Record<string, string> = {
  '2BP01': 'Drop or reassign what depends on it. A schema goes with its content once "force_destroy" is applied.',
  '42501': "Give the provider's user that right, or use another user.",
  '55006': 'Close the other sessions. To have a delete end them, apply "force_destroy: true" first.',
};

/** Sorts a failure to connect by whether another attempt can help. */
export function connectionFailure(cause: unknown, server: string): HoldfastError {
  if (cause instanceof HoldfastError) return cause;
  const { code = '', message } = cause as NodeJS.ErrnoException;
  const text = `Cannot connect to PostgreSQL at ${server}: ${message || code}`;
  if (cause instanceof pg.DatabaseError) {
    const hint = `Check the provider's "user", "password" and "database", and the server's pg_hba.conf.`;
    return new ProviderError(text, { retryable: TRANSIENT.test(code), hint, cause });
  }
  if (lacksTls(cause) || /CERT|UNABLE_TO_VERIFY/.test(code)) {
    return new ProviderError(text, { retryable: false, hint: 'Check "sslmode" and "sslrootcert".', cause });
  }
  return new ProviderError(text, { hint: `Check that it is running, and the provider's "host" and "port".`, cause });
}

/** Sorts the failure of a statement by whether another attempt can help. */
export function statementFailure(cause: unknown): HoldfastError {
  if (!(cause instanceof pg.DatabaseError)) {
    return new ProviderError(`The query did not complete: ${(cause as Error).message}`, { cause });
  }
  const { code = '', message, detail } = cause;
  const text = [`PostgreSQL: ${message}`, detail].filter(Boolean).join('\n');
  const hint = HINTS[code] ?? cause.hint;
  if (MISTAKE.test(code)) {
    return new ConfigError(text, {
      hint: hint ?? `Check the names. If a resource makes the object, refer to that resource's "name" output.`,
      cause,
    });
  }
  // Two sessions changing one catalog row is reported as an internal error, with no code of its own.
  const retryable = TRANSIENT.test(code) || message.startsWith('tuple concurrently');
  return new ProviderError(text, { retryable, hint, details: { sqlstate: code }, cause });
}

/** `pg` gives this error no code. */
export function lacksTls(error: unknown): boolean {
  return error instanceof Error && error.message === 'The server does not support SSL connections';
}
