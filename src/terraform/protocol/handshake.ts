// A client starts a plugin with a few environment variables. The plugin listens, and says where in one line of output.
import { X509Certificate } from 'node:crypto';
import { HoldfastError } from '../../model/errors.js';

export type ProtocolVersion = 5 | 6;

export interface Handshake {
  version: ProtocolVersion;
  network: 'unix' | 'tcp';
  /** A socket's path, or `host:port`. */
  address: string;
  /** The server's, as PEM. Absent when the plugin does not use TLS. */
  certificate: string | undefined;
}

// No secret: it only tells a plugin that it was not started by hand.
const COOKIE = 'd602bf8f470bc67ca7faa0386276bbdd4330efaf76d1a219cb4d6991ca9872b2';

/** What a client adds to the environment of a plugin, given the client's certificate as PEM. */
export function clientEnvironment(certificate: string): Record<string, string> {
  return { TF_PLUGIN_MAGIC_COOKIE: COOKIE, PLUGIN_PROTOCOL_VERSIONS: '5,6', PLUGIN_CLIENT_CERT: certificate };
}

/** What a plugin learns of its client, or nothing when no client started it. */
export function readClient(env: NodeJS.ProcessEnv): { versions: number[]; certificate: string } | undefined {
  if (env.TF_PLUGIN_MAGIC_COOKIE !== COOKIE) return undefined;
  const versions = (env.PLUGIN_PROTOCOL_VERSIONS ?? '').split(',').filter(Boolean).map(Number);
  return { versions, certificate: env.PLUGIN_CLIENT_CERT ?? '' };
}

/** The line, without its line end. */
export function formatHandshake({ version, network, address, certificate }: Handshake): string {
  const der = certificate === undefined ? '' : new X509Certificate(certificate).raw.toString('base64');
  return [1, version, network, address, 'grpc', der.replace(/=+$/, '')].join('|');
}

/** Throws `plugin-handshake` for a line that is no handshake, and `plugin-version` for one that we cannot follow. */
export function parseHandshake(line: string): Handshake {
  const [core = '', version = '', network, address, transport = 'netrpc', der = ''] = line.trim().split('|');
  if (!/^\d{1,9}$/.test(core) || !/^\d{1,9}$/.test(version) || (network !== 'unix' && network !== 'tcp') || !address) {
    throw notAPlugin('Its first line of output is not the handshake of a plugin.');
  }
  if (core !== '1') throw otherVersion(`version ${core} of the handshake`);
  if (version !== '5' && version !== '6') throw otherVersion(`version ${version} of the plugin protocol`);
  if (transport !== 'grpc') throw otherVersion('another transport than gRPC');
  return { version: version === '5' ? 5 : 6, network, address, certificate: readCertificate(der) };
}

function readCertificate(der: string): string | undefined {
  // Old plugins put other, short data in this place.
  if (der.length <= 50) return undefined;
  try {
    return new X509Certificate(Buffer.from(der, 'base64')).toString();
  } catch (cause) {
    throw notAPlugin('The certificate in its handshake cannot be read.', cause);
  }
}

export function notAPlugin(message: string, cause?: unknown): HoldfastError {
  return new HoldfastError('plugin-handshake', message, {
    hint: 'Check that it is a Terraform provider, built for this machine.',
    cause,
  });
}

function otherVersion(spoken: string): HoldfastError {
  return new HoldfastError('plugin-version', `It speaks ${spoken}.`, {
    hint: 'Use a release of the provider that speaks protocol 5 or 6.',
  });
}
