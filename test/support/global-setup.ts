import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Cuts the tests, and the commands that they spawn, off from the user's own settings, key and servers. */
export default function setup() {
  for (const name of Object.keys(process.env)) {
    if (/^(TEMPORAL_|HOLDFAST_|OTEL_|AWS_|PG[A-Z])/.test(name)) delete process.env[name];
  }
  const config = mkdtempSync(join(tmpdir(), 'holdfast-config-'));
  Object.assign(process.env, {
    XDG_CONFIG_HOME: config,
    XDG_CACHE_HOME: join(import.meta.dirname, '../../.cache'),
    HOLDFAST_TEMPORAL_PORT: '0',
    // A server that a killed test leaves behind ends by itself.
    HOLDFAST_IDLE_TIMEOUT: '5m',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONFIG_FILE: join(config, 'aws-config'),
    AWS_SHARED_CREDENTIALS_FILE: join(config, 'aws-credentials'),
    DO_NOT_TRACK: '1',
  });
  return () => rmSync(config, { recursive: true, force: true });
}
