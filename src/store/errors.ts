import { HoldfastError, messageOf } from '../model/errors.js';

/** The store itself failed. This says nothing about any resource, so it is never recorded on one. */
export class StoreError extends HoldfastError {}

export function damaged(what: string, cause?: unknown): StoreError {
  return new StoreError('store-damaged', `The store is damaged: ${what}.`, {
    hint: 'Move the file aside with its -wal and -shm files (on PostgreSQL, use a new schema), and restore a backup with "holdfast state import".',
    cause,
  });
}

export function undecryptable(address: string): StoreError {
  return new StoreError('store-damaged', `The store is damaged: what it holds of ${address} cannot be decrypted.`, {
    hint: 'Restore a backup with "holdfast state import --force". Without one, "holdfast state export --skip-damaged" saves the rest.',
  });
}

export function full(location: string, cause: unknown): StoreError {
  return new StoreError('store-full', `Cannot write to the store at ${location}: ${messageOf(cause)}.`, {
    hint: 'Free some disk space, then run "holdfast resume". What was recorded is intact.',
    cause,
  });
}

export function unavailable(
  location: string,
  cause: unknown,
  options: { hint: string; retryable?: boolean },
): StoreError {
  const message = `Cannot use the store at ${location}: ${messageOf(cause)}.`;
  return new StoreError('store-unavailable', message, { ...options, cause });
}
