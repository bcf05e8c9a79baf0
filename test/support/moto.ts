import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

const PYTHON = join(
  import.meta.dirname,
  '../../.cache/moto',
  process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python',
);

// The system picks the port, so there is no race for one. The server ends with its input, so also with a killed test.
const SERVE = `
import logging, os, sys
from moto.server import ThreadedMotoServer
logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
sys.stdin.read()
os._exit(0)
`;

/** Starts an empty emulator of AWS on a free loopback port. */
export async function startMoto() {
  if (!existsSync(PYTHON)) throw new Error('moto is not installed. Run "node scripts/install-moto.mjs".');
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

  const child = spawn(PYTHON, ['-c', SERVE]);
  let errors = '';
  child.stderr.on('data', (chunk) => (errors += chunk));
  const closed = once(child, 'close');
  const [port] = await Promise.race([
    once(createInterface(child.stdout), 'line'),
    closed.then(() => Promise.reject(new Error(`moto did not start:\n${errors}`))),
  ]);

  const endpoint = `http://127.0.0.1:${port}`;
  const region = 'us-east-1';
  const credentials = { accessKeyId: 'dummy-key-id', secretAccessKey: 'dummy-secret-key' };
  return {
    endpoint,
    /** For the aws provider. */
    settings: {
      region,
      endpoint,
      access_key_id: credentials.accessKeyId,
      secret_access_key: credentials.secretAccessKey,
    },
    /** For the AWS SDK's own clients. */
    clientConfig: { region, endpoint, credentials, forcePathStyle: true },
    async stop() {
      child.stdin.end();
      await closed;
    },
  };
}
