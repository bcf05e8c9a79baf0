import { formatPlace, type Diagnostic } from './diagnostic.js';
import type { Duration } from './duration.js';

const KINDS = Symbol.for('holdfast.error.kinds');

/**
 * Makes `instanceof` hold between two copies of Holdfast, as when a provider package brings its own.
 * Subclasses that users write keep the ordinary meaning.
 */
function brand(type: { prototype: HoldfastError }, name: string): void {
  const inherited = (type.prototype as { [KINDS]?: string[] })[KINDS] ?? [];
  Object.defineProperty(type.prototype, KINDS, { value: [...inherited, name] });
  Object.defineProperty(type.prototype, 'name', { value: name, writable: true, configurable: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: { prototype: object }, value: unknown): boolean {
      if (typeof value !== 'object' || value === null) return false;
      if (this !== type) return Object.prototype.isPrototypeOf.call(this.prototype, value);
      return (value as { [KINDS]?: string[] })[KINDS]?.includes(name) ?? false;
    },
  });
}

interface ErrorOptions {
  /** The user's next step. */
  hint?: string | undefined;
  cause?: unknown;
}

/** The base of every error that Holdfast throws. */
export class HoldfastError extends Error {
  /** Stable across releases. */
  readonly code: string;
  readonly hint: string | undefined;
  /** Whether a lifecycle call that throws this is tried again. */
  readonly retryable: boolean;
  /** The config field at fault. */
  readonly field: string | undefined;

  constructor(code: string, message: string, options: ErrorOptions & { retryable?: boolean; field?: string } = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.code = code;
    this.hint = options.hint;
    this.retryable = options.retryable ?? false;
    this.field = options.field;
  }
}
brand(HoldfastError, 'HoldfastError');

/** The user's mistake. Never retried. */
export class ConfigError extends HoldfastError {
  constructor(message: string, options: ErrorOptions & { field?: string } = {}) {
    super('config-error', message, { hint: options.hint, cause: options.cause, field: options.field });
  }
}
brand(ConfigError, 'ConfigError');

/** The remote system's failure. Retried unless `retryable` is false. */
export class ProviderError extends HoldfastError {
  /** How long to wait before the next attempt, in place of the usual backoff. */
  readonly retryAfter: Duration | undefined;
  readonly details: unknown;
  /** The answer was lost, so the change may have happened. It is then treated like one that timed out. */
  readonly outcomeUnknown: boolean;

  constructor(
    message: string,
    options: ErrorOptions & {
      retryable?: boolean;
      retryAfter?: Duration | undefined;
      details?: unknown;
      outcomeUnknown?: boolean;
    } = {},
  ) {
    super('provider-error', message, { ...options, retryable: options.retryable ?? true });
    this.retryAfter = options.retryAfter;
    this.details = options.details;
    this.outcomeUnknown = options.outcomeUnknown ?? false;
  }
}
brand(ProviderError, 'ProviderError');

/** A lifecycle call, or a wait for a subresource, ran out of time. Retried. */
export class TimeoutError extends HoldfastError {
  constructor(message: string, options: ErrorOptions = {}) {
    super('timeout', message, { ...options, retryable: true });
  }
}
brand(TimeoutError, 'TimeoutError');

/** A subresource or a dependency is not ready and will not become so. Not retried: it has had attempts of its own. */
export class ResourceFailedError extends HoldfastError {
  readonly address: string;

  constructor(address: string, message: string, options: ErrorOptions = {}) {
    super('resource-failed', message, options);
    this.address = address;
  }
}
brand(ResourceFailedError, 'ResourceFailedError');

/** Bad input, or a refusal. Nothing has changed. */
export class InputError extends HoldfastError {
  readonly diagnostics: Diagnostic[];

  constructor(diagnostics: Diagnostic[] | Diagnostic) {
    const all = Array.isArray(diagnostics) ? diagnostics : [diagnostics];
    const lines = all.slice(0, 20).map((one) => [formatPlace(one), one.message].filter(Boolean).join(': '));
    if (all.length > lines.length) lines.push(`…and ${all.length - lines.length} more.`);
    super('bad-input', lines.join('\n'), { hint: all.length === 1 ? all[0]?.hint : undefined });
    this.diagnostics = all;
  }
}
brand(InputError, 'InputError');

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  if (typeof thrown === 'string') return thrown;
  try {
    const { message, errors } = Object(thrown) as { message?: unknown; errors?: unknown };
    if (typeof message === 'string' && message !== '') return message;
    // A failed connection to a host with several addresses is an AggregateError without a message.
    if (Array.isArray(errors) && errors.length > 0) return messageOf(errors[0]);
    const toText: (value: unknown) => string =
      typeof thrown === 'object' && !(thrown instanceof Error) ? JSON.stringify : String;
    return toText(thrown);
  } catch {
    return 'Something was thrown that cannot be shown.';
  }
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(thrown: unknown): string | undefined {
  const { code } = Object(thrown) as { code?: unknown };
  return typeof code === 'string' ? code : undefined;
}
