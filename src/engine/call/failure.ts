import { inspect } from 'node:util';
import { parseDuration } from '../../model/duration.js';
import { HoldfastError, messageOf, ProviderError } from '../../model/errors.js';
import type { Failure } from '../../model/record.js';
import { Secrets } from '../../model/secrets.js';
import type { Json } from '../../model/value.js';

const LONGEST_TEXT = 2000;
const LONGEST_STACK = 6000;

/** Masks before it cuts, so that a cut leaves no part of a secret behind. */
export function maskedText(text: string, secrets: Secrets, longest = LONGEST_TEXT): string {
  const masked = secrets.mask(text);
  return masked.length > longest ? `${masked.slice(0, longest)}…` : masked;
}

/** Anything at all as JSON, masked and of bounded size. */
export function maskedJson(value: unknown, secrets: Secrets): Json {
  const plain = (_key: string, item: unknown): unknown => {
    if (item instanceof Error) return { name: item.name, message: item.message };
    if (typeof item === 'bigint') return String(item);
    const { type, data } = Object(item) as { type?: unknown; data?: unknown };
    // A buffer's bytes would spell a secret in a form that masking does not know.
    if (ArrayBuffer.isView(item) || (type === 'Buffer' && Array.isArray(data))) return '(binary)';
    return item;
  };
  try {
    const masked = secrets.maskDeep(JSON.parse(JSON.stringify(value, plain))) as Json;
    const text = JSON.stringify(masked);
    return text.length > LONGEST_STACK ? `${text.slice(0, LONGEST_STACK)}…` : masked;
  } catch {
    return '(not JSON)';
  }
}

/** What may be stored and shown of anything that was thrown. */
export function toFailure(thrown: unknown, secrets = new Secrets()): Failure {
  const known = thrown instanceof HoldfastError ? thrown : undefined;
  const message =
    thrown instanceof Error || typeof thrown === 'string'
      ? messageOf(thrown)
      : `The provider threw ${JSON.stringify(maskedJson(thrown ?? null, secrets))}, which is not an Error.`;
  const failure: Failure = { code: known?.code ?? 'unexpected-error', message: maskedText(message, secrets) };
  if (known?.hint !== undefined) failure.hint = maskedText(known.hint, secrets);
  if (known?.field !== undefined) failure.field = maskedText(known.field, secrets);
  if (thrown instanceof ProviderError && thrown.details !== undefined)
    failure.details = maskedJson(thrown.details, secrets);

  const stacks = known === undefined && thrown instanceof Error ? [thrown.stack] : [];
  for (let cause = causeOf(thrown); cause !== undefined && stacks.length < 5; cause = causeOf(cause)) {
    stacks.push(
      `Caused by: ${cause instanceof Error ? (cause.stack ?? cause.message) : inspect(maskedJson(cause, secrets))}`,
    );
  }
  if (stacks.length > 0) failure.stack = maskedText(stacks.join('\n'), secrets, LONGEST_STACK);
  return failure;
}

function causeOf(thrown: unknown): unknown {
  return thrown instanceof Error ? thrown.cause : undefined;
}

const LONGEST_BACKOFF_MS = 60_000;

/** How long to wait after the given number of failures, or nothing when trying again is no use. */
export function retryDelay(thrown: unknown, failures: number, firstMs = 1000): number | undefined {
  if (thrown instanceof HoldfastError && !thrown.retryable) return undefined;
  const asked =
    thrown instanceof ProviderError && thrown.retryAfter !== undefined ? parseDuration(thrown.retryAfter) : undefined;
  return asked ?? Math.min(firstMs * 2 ** (failures - 1), LONGEST_BACKOFF_MS);
}
