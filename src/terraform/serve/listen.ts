import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import * as grpc from '@grpc/grpc-js';
import { mapValues } from '../../model/value.js';
import { createCertificate } from '../protocol/certificate.js';
import type { Handshake } from '../protocol/handshake.js';
import { CHANNEL_OPTIONS, PLUGIN_SERVICE, providerService } from '../protocol/services.js';
import type { Handlers } from './handlers.js';

/** A longer path does not fit a socket's address on every system. */
const LONGEST_SOCKET_PATH = 100;

function unary(handle: (request: never) => unknown): grpc.handleUnaryCall<unknown, unknown> {
  return (call, reply) => {
    new Promise((resolve) => resolve(handle(call.request as never))).then(
      (response) => reply(null, response),
      () => reply({ code: grpc.status.INTERNAL, details: 'The provider could not answer.' }),
    );
  };
}

/** Serves only a client that has the key of `clientCertificate`. `onShutdown` is called when that asks for the end. */
export async function listen(
  handlers: Handlers,
  clientCertificate: string,
  onShutdown: () => void,
): Promise<Handshake> {
  const server = new grpc.Server(CHANNEL_OPTIONS);
  server.addService(
    providerService(6),
    mapValues<(request: never) => unknown, grpc.UntypedHandleCall>(handlers, unary),
  );
  server.addService(PLUGIN_SERVICE, {
    Check: unary(() => ({ status: 'serving' })),
    Shutdown: unary(() => {
      setImmediate(onShutdown);
      return {};
    }),
    // All that is printed goes to standard error, which the client reads as it is.
    StreamStdio: (call: grpc.ServerWritableStream<unknown, unknown>) => call.end(),
  });

  // Calls in flight are still answered, so that Terraform records what they made.
  process.once('SIGTERM', () => server.tryShutdown(onShutdown));

  const { certificate, key } = await createCertificate();
  const pair = { cert_chain: Buffer.from(certificate), private_key: Buffer.from(key) };
  const credentials = grpc.ServerCredentials.createSsl(Buffer.from(clientCertificate), [pair], true);
  const bind = promisify(server.bindAsync.bind(server));
  const socket = socketPath();
  const port = await bind(socket === undefined ? '127.0.0.1:0' : `unix:${socket}`, credentials);
  return { version: 6, network: socket ? 'unix' : 'tcp', address: socket ?? `127.0.0.1:${port}`, certificate };
}

/** In a folder that only this user can enter. Nothing where a socket cannot be had. */
function socketPath(): string | undefined {
  const prefix = join(tmpdir(), 'holdfast-plugin-');
  // gRPC reads the path as part of a URL, and the handshake separates its fields with "|".
  if (!/^[\w/.-]+$/.test(prefix) || prefix.length + 'XXXXXX/socket'.length > LONGEST_SOCKET_PATH) return undefined;
  const folder = mkdtempSync(prefix);
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return join(folder, 'socket');
}
