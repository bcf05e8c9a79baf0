import { Client, Connection } from '@temporalio/client';
import { test as base, vi } from 'vitest';
import { APPLY, Project } from '../../scripts/chaos/project.mjs';

export { APPLY, DESTROY, RESUME } from '../../scripts/chaos/project.mjs';

// Each test starts up to a dozen processes, and several tests run at once.
vi.setConfig({ testTimeout: 600_000 });

/** `b` uses `a`, and `c` uses `b`. */
export const CHAIN = {
  a: { type: 'volume' },
  b: { type: 'volume', uses: 'a' },
  c: { type: 'volume', uses: 'b' },
};

/** Most of each test is a wait for Temporal to notice a death, so they run side by side, each in its own project. */
export const test = base.extend<{ project: any; cloud: any }>({
  // eslint-disable-next-line no-empty-pattern
  async project({}, use) {
    const project = await Project.create();
    await use(project);
    await project.close();
  },
  cloud: ({ project }, use) => use(project.cloud),
}).concurrent;

/** Starts a command, and returns once the cloud holds the given call, as in `after create a`. */
export async function startUntil(project, moment: string, args = APPLY) {
  const hold = project.cloud.hold(...moment.split(' '));
  const command = project.start(args);
  const early = await Promise.race([hold.reached, command.ended]);
  if (early) throw new Error(`The command ended before "${moment}":\n${early.stderr}`);
  return { ...command, release: hold.release, drop: hold.drop };
}

export async function killAt(project, moment: string, args = APPLY) {
  await (await startUntil(project, moment, args)).kill();
}

export async function succeed(project, args: string[]) {
  const result = await project.run(args);
  if (result.code !== 0) throw new Error(`holdfast ${args.join(' ')} exited with ${result.code}:\n${result.stderr}`);
  return result;
}

/** By name. */
export async function records(project) {
  const { json } = await succeed(project, ['list', '--json']);
  return Object.fromEntries(json.map((record) => [record.address.split('/')[2], record]));
}

export function callsTo(cloud, verb: string, name: string) {
  return cloud.calls.filter((call) => call.verb === verb && call.name === name);
}

export async function withTemporal<Result>(project, work: (client: Client) => Promise<Result>) {
  const connection = await Connection.connect({
    address: `127.0.0.1:${project.server().port}`,
    channelArgs: { 'grpc.enable_http_proxy': 0 },
  });
  return work(new Client({ connection })).finally(() => connection.close());
}
