import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { connect, createSecureServer } from 'node:http2';
import { onTestFinished } from 'vitest';

const DENIED = { ':status': 200, 'content-type': 'application/grpc', 'grpc-status': '7' };

/** Stands before a server as a hosted cluster does: mutual TLS, an API key, and no operator's rights. Gives its settings. */
export async function startGateway(project, upstream: string) {
  for (const name of ['server', 'client']) {
    const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
    const subject = `-subj /CN=${name} -addext subjectAltName=DNS:localhost -addext basicConstraints=critical,CA:FALSE`;
    execFileSync('openssl', `req -x509 ${key} -out ${name}.pem -days 2 ${subject}`.split(' '), {
      cwd: project.root,
      stdio: 'pipe',
    });
  }
  const backend = connect(`http://${upstream}`).on('error', () => {});
  const [key, cert, ca] = ['server.key', 'server.pem', 'client.pem'].map((name) => project.read(name));
  const server = createSecureServer({ key, cert, ca, requestCert: true, rejectUnauthorized: true });

  server.on('stream', (stream: any, headers) => {
    stream.on('error', () => {});
    if (headers.authorization !== 'Bearer the-key' || headers[':path'].includes('OperatorService'))
      return stream.respond(DENIED, { endStream: true });
    const call = backend.request({ ...headers, ':scheme': 'http' }).on('error', () => stream.destroy());
    let trailers = {};
    call.on('trailers', (given) => (trailers = given));
    call.on('response', (given) => {
      if (stream.destroyed) return;
      if ('grpc-status' in given) return stream.respond(given, { endStream: true });
      stream.respond(given, { waitForTrailers: true });
      call.pipe(stream.on('wantTrailers', () => stream.sendTrailers(trailers)));
    });
    stream.on('close', () => call.close(8)).pipe(call);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    backend.destroy();
  });
  return {
    TEMPORAL_ADDRESS: `127.0.0.1:${(server.address() as any).port}`,
    TEMPORAL_API_KEY: 'the-key',
    TEMPORAL_TLS_SERVER_NAME: 'localhost',
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: 'server.pem',
    TEMPORAL_TLS_CLIENT_CERT_PATH: 'client.pem',
    TEMPORAL_TLS_CLIENT_KEY_PATH: 'client.key',
  };
}
