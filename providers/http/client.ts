import { networkError, RequestError, statusError } from './errors.js';
import type { JsonObject } from './json.js';
import type { Settings } from './settings.js';

const MAX_REPLY_BYTES = 4 * 1024 * 1024;
const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];

export interface Request {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Escaped already. */
  path: string;
  signal: AbortSignal;
  headers?: Record<string, string>;
  body?: JsonObject;
  /** The header that makes the request safe to repeat, and its value. */
  idempotency?: { header: string; key: string } | undefined;
  /** Error statuses to return as replies. */
  allow?: number[];
}

export interface Reply {
  status: number;
  headers: Headers;
  text: string;
}

/** Sends requests below the base URL. Whatever it throws is a `RequestError`. */
export class HttpClient {
  readonly #settings: Settings;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  urlOf(path: string): URL {
    return new URL(this.#settings.base_url.replace(/\/+$/, '') + path);
  }

  async send(request: Request): Promise<Reply> {
    let url = this.urlOf(request.path);
    // Without the query, which may hold a key.
    const name = `${request.method} ${url.origin}${url.pathname}`;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const { response, text } = await this.#exchange(name, url, request);
      const { status, headers } = response;
      if (REDIRECTS.includes(status)) url = redirectTarget(name, url, request, response);
      else if (response.ok || request.allow?.includes(status)) return { status, headers, text };
      else throw statusError(name, response, text, this.#secrets());
    }
    throw new RequestError(`${name} was redirected more than ${MAX_REDIRECTS} times.`, {
      hadNoEffect: true,
      retryable: false,
      hint: "Check the path, and base_url in the http provider's settings.",
    });
  }

  async #exchange(name: string, url: URL, request: Request): Promise<{ response: Response; text: string }> {
    const seconds = this.#settings.timeout_seconds;
    const timeout = AbortSignal.timeout(Math.ceil(seconds * 1000));
    try {
      const response = await fetch(url, {
        method: request.method,
        headers: this.#headersOf(request),
        body: request.body && JSON.stringify(request.body),
        redirect: 'manual',
        signal: AbortSignal.any([request.signal, timeout]),
      });
      return { response, text: await textOf(name, response) };
    } catch (error) {
      if (error instanceof RequestError) throw error;
      if (!timeout.aborted) throw networkError(name, error);
      throw new RequestError(`${name} was not answered within ${seconds} s.`, {
        hadNoEffect: false,
        hint: "If the API is just slow, raise timeout_seconds in the http provider's settings.",
      });
    }
  }

  #headersOf({ body, headers: own = {}, idempotency }: Request): Headers {
    const { token, headers: shared } = this.#settings;
    const headers = new Headers({ accept: 'application/json, */*;q=0.5' });
    if (body) headers.set('content-type', 'application/json');
    if (token !== undefined) headers.set('authorization', `Bearer ${token}`);
    for (const [name, value] of [...Object.entries(shared), ...Object.entries(own)]) headers.set(name, value);
    if (idempotency) headers.set(idempotency.header, encodeURIComponent(idempotency.key));
    return headers;
  }

  /** A server may quote a credential without its scheme, so of "Basic abc" it is "abc" that counts. */
  #secrets(): string[] {
    const { token = '', headers } = this.#settings;
    return [token, ...Object.values(headers)]
      .map((value) => value.trim().split(' ').at(-1) ?? '')
      .filter((value) => value.length >= 4);
  }
}

function redirectTarget(name: string, from: URL, request: Request, { status, headers }: Response): URL {
  const refuse = (reason: string): RequestError =>
    new RequestError(`${name} was redirected (${status}) ${reason}.`, {
      status,
      // With 302 and 303, a server may be pointing to the result of what it has done.
      hadNoEffect: status !== 302 && status !== 303,
      retryable: false,
      hint: "Set the path, or base_url in the http provider's settings, to where the API is.",
    });
  const location = headers.get('location');
  if (location === null || !URL.canParse(location, from.href)) throw refuse('without a valid Location');
  const to = new URL(location, from);
  if (to.origin !== from.origin) throw refuse(`to another origin, ${to.origin}, where credentials must not go`);
  if (to.username || to.password) throw refuse('to a URL with credentials in it');
  if (request.method === 'GET') return to;
  if (status !== 307 && status !== 308) throw refuse(`to ${to.pathname}, which would turn it into a GET`);
  const repeatable = request.idempotency !== undefined || request.method === 'PUT' || request.method === 'DELETE';
  if (!repeatable) throw refuse(`to ${to.pathname}, and is not sent twice without an idempotency key`);
  return to;
}

async function textOf(name: string, response: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  // Counted as it arrives: Content-Length may be absent, and says nothing of a compressed reply's real size.
  for await (const chunk of (response.body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) {
      throw new RequestError(`The reply to ${name} is larger than 4 MiB.`, {
        hadNoEffect: false,
        retryable: false,
        hint: 'Check the path, or ask the API for less.',
      });
    }
    chunks.push(chunk);
  }
  const bytes = Buffer.concat(chunks);
  const charset = /charset="?([\w-]+)/i.exec(response.headers.get('content-type') ?? '')?.[1];
  try {
    return new TextDecoder(charset).decode(bytes);
  } catch {
    // Servers do name character sets that do not exist.
    return new TextDecoder().decode(bytes);
  }
}
