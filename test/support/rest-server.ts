import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

export interface Received {
  method: string;
  /** The path and query, as they were sent. */
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
}

export interface Answer {
  status: number;
  headers?: Record<string, string>;
  /** Text and bytes are sent as they are, anything else as JSON. */
  body?: unknown;
}

/** What to do in place of the usual answer. `serve` does what the server would have done, and returns that answer. */
export type Fault = Answer | ((serve: () => Answer, response: ServerResponse) => Answer | undefined);

/** The request takes effect, and its answer is lost. */
export const loseReply: Fault = (serve, response) => void (serve(), response.destroy());

/** The request takes effect, and is never answered. */
export const stall: Fault = (serve) => void serve();

export type RestServer = Awaited<ReturnType<typeof startRestServer>>;

/** Answers each request with `handle`, on a free loopback port. It returns nothing when it has seen to the response. */
export async function listen(handle: (request: Received, response: ServerResponse) => unknown) {
  const server = createServer(async (incoming, response) => {
    const { method = '', url = '', headers } = incoming;
    const answer = (await handle({ method, url, headers, body: await text(incoming) }, response)) as Answer | undefined;
    if (answer === undefined) return;
    const { body = '' } = answer;
    const raw = typeof body === 'string' || body instanceof Uint8Array;
    response.writeHead(answer.status, { ...(!raw && { 'content-type': 'application/json' }), ...answer.headers });
    response.end(raw ? body : JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async stop() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}

/**
 * A JSON API with one collection, /widgets. It takes an id from the body or makes one, and honours Idempotency-Key.
 * With a token, it refuses requests that lack it.
 */
export async function startRestServer({ token }: { token?: string } = {}) {
  const objects = new Map<string, Record<string, unknown>>();
  const requests: Received[] = [];
  const faults: { method: string; fault: Fault }[] = [];
  const created = new Map<unknown, Answer>();
  let lastId = 0;

  function create({ headers, body }: Received): Answer {
    const key = headers['idempotency-key'];
    const earlier = created.get(key);
    if (earlier) return earlier;
    const object = { id: ++lastId, ...JSON.parse(body) };
    if (objects.has(String(object.id))) return { status: 409, body: { message: 'That id is taken.' } };
    objects.set(String(object.id), object);
    const answer = { status: 201, headers: { location: `/widgets/${encodeURIComponent(object.id)}` }, body: object };
    if (key !== undefined) created.set(key, answer);
    return answer;
  }

  function serve(request: Received): Answer {
    const { method, headers } = request;
    if (token !== undefined && headers.authorization !== `Bearer ${token}`) {
      return { status: 401, body: { message: `Not accepted: ${headers.authorization}` } };
    }
    const [match, segment] = /^\/widgets(?:\/([^/?]+))?\/?(?:\?.*)?$/.exec(request.url) ?? [];
    if (match === undefined) return { status: 404 };
    if (segment === undefined)
      return method === 'POST' ? create(request) : { status: 200, body: [...objects.values()] };

    const id = decodeURIComponent(segment);
    const object = objects.get(id);
    if (object === undefined) return { status: 404, body: { message: 'No such widget.' } };
    if (method === 'GET') return { status: 200, body: object };
    if (method === 'DELETE') objects.delete(id);
    else objects.set(id, { ...(method === 'PATCH' && object), ...JSON.parse(request.body), id: object.id });
    return { status: 204 };
  }

  const server = await listen((request, response) => {
    requests.push(request);
    const index = faults.findIndex(({ method }) => method === request.method);
    const fault = index < 0 ? undefined : faults.splice(index, 1)[0]?.fault;
    return typeof fault === 'function' ? fault(() => serve(request), response) : (fault ?? serve(request));
  });

  return {
    ...server,
    /** By id. Change them to cause drift. */
    objects,
    requests,
    /** Each fault meets one of the next requests that have this method. */
    next(method: string, ...added: Fault[]) {
      faults.push(...added.map((fault) => ({ method, fault })));
    },
  };
}
