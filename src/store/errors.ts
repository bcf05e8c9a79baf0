import { codeOf, HoldfastError, messageOf } from '../model/errors.js';

/** The store itself failed. This says nothing about any resource, so it is never recorded on one. */
export class StoreError extends HoldfastError {}

const RESTORE = 'Move the file aside and restore a backup with "holdfast state import".';

export function damaged(what: string, cause?: unknown): StoreError {
  return new StoreError('store-damaged', `The store is damaged: ${what}.`, { hint: RESTORE, cause });
}

export function wrongKey(origin: string): StoreError {
  return new StoreError('wrong-key', `The store is encrypted with another key than the one from ${origin}.`, {
    hint: 'Set HOLDFAST_KEY to the key that the store was written with. Nothing was changed.',
  });
}

export function storeError(cause: unknown, location: string): HoldfastError {
  if (cause instanceof HoldfastError) return cause;
  const text = `${codeOf(cause) ?? ''} ${messageOf(cause)}`;
  if (/SQLITE_(?:CORRUPT|NOTADB)|not a database|malformed/.test(text))
    return damaged(`${location} is not a sound SQLite file`, cause);
  if (/SQLITE_(?:FULL|IOERR)|ENOSPC|disk is full|disk I\/O/.test(text)) {
    return new StoreError('store-full', `Cannot write to ${location}: ${messageOf(cause)}.`, {
      hint: 'Free some disk space, then run "holdfast resume". What was recorded is intact.',
      cause,
    });
  }
  return new StoreError('store-unavailable', `Cannot use the store at ${location}: ${messageOf(cause)}.`, {
    hint: 'Check that it can be read and written, then try again.',
    retryable: isBusy(cause),
    cause,
  });
}

export function isBusy(cause: unknown): boolean {
  return codeOf(cause)?.startsWith('SQLITE_BUSY') === true || messageOf(cause).includes('database is locked');
}
