import { ProviderError } from 'holdfast';
import { parseJson, valueAt } from './json.js';

/** A request that failed. */
export class RequestError extends ProviderError {
  /** Absent when there was no reply. */
  readonly status: number | undefined;
  /** Whether the server certainly did not act on the request. */
  readonly hadNoEffect: boolean;

  constructor(
    message: string,
    options: ConstructorParameters<typeof ProviderError>[1] & { status?: number; hadNoEffect: boolean },
  ) {
    super(message, options);
    this.status = options.status;
    this.hadNoEffect = options.hadNoEffect;
  }
}

/** For a reply whose status is 400 or more. `secrets` are kept out of the message. */
export function statusError(request: string, response: Response, text: string, secrets: string[]): RequestError {
  const { status } = response;
  if (status === 401 || status === 403) {
    // The reply is left out, as it may quote the credentials.
    return new RequestError(`${request} was refused with status ${status}.`, {
      status,
      hadNoEffect: true,
      // Some APIs throttle with 403.
      retryable: status === 403 && response.headers.has('retry-after'),
      retryAfter: retryAfterOf(response),
      hint: "Check token and headers in the http provider's settings, and what they allow.",
    });
  }
  return new RequestError(`${request} failed with status ${status}${reasonIn(text, secrets)}`, {
    status,
    hadNoEffect: status < 500,
    retryable: (status >= 500 && status !== 501) || [408, 425, 429].includes(status),
    retryAfter: retryAfterOf(response),
  });
}

/** For what `fetch` threw. */
export function networkError(request: string, thrown: unknown): RequestError {
  const { cause = thrown } = thrown as Error;
  // A host with several addresses fails with one error for each.
  const failures = (cause instanceof AggregateError ? cause.errors : [cause]) as NodeJS.ErrnoException[];
  const { code = '', message = 'no reply' } = failures[0] ?? {};
  const unusable = /CERT|^UNABLE_TO_VERIFY|^ERR_SSL_WRONG_VERSION/.test(code) || message === 'bad port';
  const unconnected = failures.every(({ syscall }) => syscall === 'connect' || syscall === 'getaddrinfo');
  return new RequestError(`${request} failed: ${message}.`, {
    hadNoEffect: unusable || unconnected || code === 'UND_ERR_CONNECT_TIMEOUT',
    retryable: !unusable,
    hint: "Check the network, and base_url in the http provider's settings.",
  });
}

/** Retry-After holds seconds or a date. */
function retryAfterOf({ headers }: Response): number | undefined {
  const value = headers.get('retry-after') ?? '';
  const wait = /^\d{1,9}$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return wait > 0 ? wait : undefined;
}

/** What the server says is wrong. It is quoted whole or not at all, as half of a secret would escape masking. */
function reasonIn(text: string, secrets: string[]): string {
  const json = parseJson(text);
  const reason = [...['message', 'error.message', 'error', 'detail'].map((path) => valueAt(json, path)), text.trim()]
    .filter((candidate) => typeof candidate === 'string')
    .find((candidate) => /^\P{Cc}{1,500}$/u.test(candidate));
  return reason === undefined || secrets.some((secret) => reason.includes(secret)) ? '.' : `: ${reason}`;
}
