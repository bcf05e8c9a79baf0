import { randomUUID } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { beforeAll, vi } from 'vitest';
import { tempProject } from '../support/cli.js';
import { startTemporal } from '../support/temporal.js';

// Each test starts up to a dozen processes.
vi.setConfig({ testTimeout: 600_000 });

/** Starts a cluster for the calling file. Each test then opens a project of its own on it, with the provider `vault`. */
export function useCluster() {
  const cluster: any = {};
  beforeAll(async () => Object.assign(cluster, await startTemporal()).stop);

  function openProject(settings = '') {
    const name = `team-${randomUUID()}`;
    const files = { 'holdfast.toml': `project = "${name}"\nproviders = ["./vault.mjs"]\n${settings}` };
    const project = tempProject({ from: 'test/fixtures/vault', files, env: { TEMPORAL_ADDRESS: cluster.address } });
    mkdirSync(project.path('vault'));
    project.env.VAULT_FOLDER = project.path('vault');
    const declare = (...manifests) => project.write('resources/all.json', JSON.stringify(manifests));
    return Object.assign(project, { name, declare });
  }
  return { cluster, openProject };
}

export const entry = (name, config = {}, rest = {}) => ({
  provider: 'vault',
  resource: 'entry',
  name,
  config: { value: `secret-of-${name}`, ...config },
  ...rest,
});

export async function startWorker(project, flags = '', env = {}) {
  const worker = project.start(`worker ${flags}`, { env });
  await worker.waitFor('Worker ready');
  const urlOf = (label) => new RegExp(`${label} at (http://[^/]+)`).exec(worker.stderr)?.[1];
  return Object.assign(worker, { pid: worker.child.pid, health: urlOf('Health'), metrics: urlOf('Metrics') });
}

/** The first diagnostic of a command that must be refused. */
export async function refusalOf(project, args, env = {}) {
  const { code, json, output } = await project.run(`${args} --json`, { env });
  if (code !== 2) throw new Error(`holdfast ${args} exited with ${code}:\n${output}`);
  return json.diagnostics[0];
}
