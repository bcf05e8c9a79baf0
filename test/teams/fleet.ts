import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'holdfast/client';
import { expect, onTestFinished } from 'vitest';
import { audit } from '../../scripts/chaos/audit.mjs';
import { Cloud } from '../../scripts/chaos/cloud.mjs';
import { manifestsOf } from '../../scripts/chaos/goal.mjs';
import { InputError } from '../../src/model/errors.js';
import { tempProject } from '../support/cli.js';
import { startPostgres } from '../support/postgres.js';
import { startTemporal } from '../support/temporal.js';
import { startWorker } from './team.js';

const range = (length) => Array.from({ length }, (_, index) => index);

/** Three worker processes on PostgreSQL and a cluster, and a cloud that notes every rule that they break. */
async function startFleet() {
  const [cloud, postgres, temporal] = await Promise.all([Cloud.start(), startPostgres(), startTemporal()]);
  onTestFinished(() => Promise.all([cloud.close(), postgres.stop(), temporal.stop()]).then(() => {}));
  const project = tempProject({
    files: {
      'holdfast.toml': `project = "fleet-${randomUUID()}"\nproviders = ["./cloud.mjs"]\n`,
      'cloud.mjs': readFileSync(join(import.meta.dirname, '../../scripts/chaos/provider.mjs')),
    },
    env: {
      CLOUD_URL: cloud.url,
      TEMPORAL_ADDRESS: temporal.address,
      HOLDFAST_STORE: `postgres://${postgres.user}:${postgres.password}@${postgres.host}:${postgres.port}/postgres`,
    },
  });
  const workers = await Promise.all(range(3).map(() => startWorker(project, '--log json --health 0')));
  return { cloud, postgres, temporal, project, workers };
}

/** Applies a tree, and has a worker, PostgreSQL and Temporal each die during a create that has taken effect. */
export async function applyThroughOutages(size: number, outageMs = 0) {
  const { cloud, postgres, temporal, project, workers } = await startFleet();
  const goal = {};
  for (const index of range(size - 3))
    goal[`r${index}`] = {
      type: index % 2 ? 'server' : 'volume',
      uses: index > 0 ? `r${Math.floor((index - 1) / 10)}` : undefined,
    };
  // A chain, so that these are reached in turn. Its first link is in the thick of the tree.
  const links = ['worker', 'postgres', 'temporal'];
  for (const [index, name] of links.entries()) goal[name] = { type: 'volume', uses: links[index - 1] ?? 'r0' };
  const [atWorker, atPostgres, atTemporal] = links.map((name) => cloud.hold('after', 'create', name));
  project.write('resources/all.json', JSON.stringify(manifestsOf(goal)));
  const apply = project.start('apply --yes --json');
  const early = apply.ended.then(({ output }) => Promise.reject(new Error(`The apply ended early:\n${output}`)));
  early.catch(() => {});

  await Promise.race([atWorker.reached, early]);
  const caller = () => workers.find(({ stdout }) => stdout.includes('"cloud/volume/worker"'));
  await expect.poll(caller).toBeDefined();
  const killed = caller();
  await killed.kill('SIGKILL');
  const left = workers.filter((worker) => worker !== killed);
  const readiness = async () => (await fetch(`${left[0].health}/readyz`)).json();

  for (const [hold, server, name] of [
    [atPostgres, postgres, 'store'],
    [atTemporal, temporal, 'temporal'],
  ]) {
    await Promise.race([hold.reached, early]);
    await server.crash();
    hold.release();
    await expect.poll(readiness).toMatchObject({ [name]: false });
    await sleep(outageMs);
    await server.restart();
  }

  const { code, output } = await apply.ended;
  expect(code, output).toBe(0);
  expect(audit(goal, cloud, await project.json('list'))).toEqual([]);
  expect(cloud.effects.filter((effect) => effect.startsWith('create'))).toHaveLength(size);
  expect((await project.json('status')).workers.map(({ pid }) => pid).sort()).toEqual(
    left.map(({ pid }) => pid).sort(),
  );
  await expect.poll(readiness).toEqual({ polling: true, store: true, temporal: true });
}

/** Each client declares a chain through the shared resources, every other one in reverse, and a resource of its own. */
export async function applyFromManyClients(count: number, shared: number, rounds: number) {
  const { cloud, project } = await startFleet();
  cloud.latency = () => sleep(10);
  const options = { cwd: project.root, env: { ...process.env, ...project.env } };
  const clients = await Promise.all(range(count).map(() => connect(options)));
  onTestFinished(() => Promise.all(clients.map((client) => client.close())).then(() => {}));

  function goalOf(client, size) {
    const names = range(shared).map((index) => `shared${index}`);
    if (client % 2) names.reverse();
    names.push(`own${client}`);
    return Object.fromEntries(names.map((name, index) => [name, { type: 'volume', size, uses: names[index - 1] }]));
  }
  // A client whose plan has gone stale many times in a row is told so, with nothing changed, and tries again.
  const apply = (client, goal) =>
    clients[client].apply({ manifests: manifestsOf(goal) }).catch((error) => {
      if (!(error instanceof InputError) || error.diagnostics[0].code !== 'stale-plan') throw error;
      return apply(client, goal);
    });

  // This graph shares nothing with the others, so they all finish while its create does not.
  const apart = { apart: { type: 'volume' } };
  const hold = cloud.hold('before', 'create', 'apart');
  const held = apply(0, apart);
  await hold.reached;
  for (const round of range(rounds))
    await Promise.all(range(count).map((client) => apply(client, goalOf(client, round * count + client + 1))));
  hold.release();
  await held;

  // Whichever client declared the shared resources last, they are all as that one has them.
  const winner = cloud.named('shared0')[0].size;
  const goals = range(count).map((client) => goalOf(client, (rounds - 1) * count + client + 1));
  const goal = Object.assign({}, ...goals, goals[(winner - 1) % count], apart);
  expect(audit(goal, cloud, await project.json('list'))).toEqual([]);
}
