import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { InputError, messageOf } from '../../model/errors.js';
import type { Endpoint } from '../settings/rules.js';

/** `address` is `host:port`, with the port that was taken. */
export async function listen(
  purpose: string,
  { host, port }: Endpoint,
  listener?: RequestListener,
): Promise<{ server: Server; address: string }> {
  const server = createServer(listener);
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    const message = `The port for ${purpose} cannot be opened: ${messageOf(error)}.`;
    throw new InputError({ code: 'port-busy', message, hint: 'Choose another port, or 0 for any free one.' });
  });
  return { server, address: `${host.includes(':') ? `[${host}]` : host}:${(server.address() as AddressInfo).port}` };
}

export async function closeServer(server: Server): Promise<void> {
  const closed = once(server.close(), 'close');
  server.closeAllConnections();
  await closed;
}
