import { createServer, type AddressInfo } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** Returns `port` if nothing listens on it, or any free port for 0. Another process may still take it first. */
export function tryPort(port: number): Promise<number | undefined> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once('error', () => resolve(undefined));
    server.listen(port, LOOPBACK, () => {
      const bound = (server.address() as AddressInfo).port;
      server.close(() => resolve(bound));
    });
  });
}

/** The first of `wanted` that is free, else any free port. Never one of `taken`. */
export async function freePort(wanted: number[] = [], taken: number[] = []): Promise<number> {
  for (const candidate of [...wanted, 0, 0, 0]) {
    const port = await tryPort(candidate);
    if (port !== undefined && !taken.includes(port)) return port;
  }
  throw new Error(`No port can be opened on ${LOOPBACK}.`);
}
