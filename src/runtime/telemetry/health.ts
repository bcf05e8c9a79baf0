import { setTimeout as sleep } from 'node:timers/promises';
import type { Endpoint } from '../settings/rules.js';
import { closeServer, listen } from './listen.js';

const PATIENCE_MS = 3000;

/** By name. Each rejects, or never settles, when what it checks is not there. */
type Checks = Record<string, () => Promise<unknown>>;

/** `/healthz` says that the process answers, and `/readyz` that it can do work. */
export async function serveHealth(
  endpoint: Endpoint,
  checks: Checks,
): Promise<{ url: string; close(): Promise<void> }> {
  const probes = Object.entries(checks).map(([name, check]) => [name, probe(check)] as const);
  async function answer(path: string | undefined): Promise<[number, object]> {
    if (path === '/healthz') return [200, { alive: true }];
    if (path !== '/readyz') return [404, { paths: ['/healthz', '/readyz'] }];
    const results = await Promise.all(probes.map(async ([name, passes]) => [name, await passes()] as const));
    return [results.every(([, passed]) => passed) ? 200 : 503, Object.fromEntries(results)];
  }
  const { server, address } = await listen('health', endpoint, (request, response) => {
    void answer(request.url?.split('?')[0]).then(([status, body]) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(body)}\n`),
    );
  });
  return { url: `http://${address}`, close: () => closeServer(server) };
}

/** A check waits out an outage, so requests share the one that is under way. */
function probe(check: () => Promise<unknown>): () => Promise<boolean> {
  let pending: Promise<boolean> | undefined;
  return () => {
    pending ??= check()
      .then(
        () => true,
        () => false,
      )
      .finally(() => (pending = undefined));
    return Promise.race([pending, sleep(PATIENCE_MS, false, { ref: false })]);
  };
}
