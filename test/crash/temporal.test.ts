import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { APPLY, CHAIN, killAt, records, RESUME, startUntil, succeed, test, withTemporal } from './scene.js';

function terminate(project, workflowId: string) {
  return withTemporal(project, (client) => client.workflow.getHandle(workflowId).terminate('from the Web UI'));
}

function deleteTemporalsFile(project) {
  rmSync(join(project.folder, '.holdfast/temporal.db'));
}

async function until(condition: () => Promise<boolean>) {
  while (!(await condition()));
}

test("a terminated resource's call is still recorded", async ({ project, cloud, expect }) => {
  project.declare(CHAIN);
  const command = await startUntil(project, 'after create b');

  await terminate(project, 'chaos/cloud/volume/b');
  await command.says(/terminated/);
  command.release();
  await command.ended;

  expect((await records(project)).b).toMatchObject({ state: 'ready', outputs: { id: cloud.named('b')[0].id } });
  await succeed(project, APPLY);
  expect(cloud.calls).toHaveLength(3);
  expect(await project.audit()).toEqual([]);
});

test('a terminated run records its call in flight, and starts no other', async ({ project, cloud, expect }) => {
  project.declare(CHAIN);
  const command = await startUntil(project, 'after create b');
  const latest = async () => (await succeed(project, ['runs', '--json'])).json[0];

  await terminate(project, (await latest()).run);
  await until(async () => (await latest()).status !== 'running');
  command.release();

  expect(await command.ended).toMatchObject({ code: 1, json: { status: 'cancelled' } });
  expect(await records(project)).toMatchObject({ b: { state: 'ready' }, c: { state: 'pending' } });
  await succeed(project, APPLY);
  expect(cloud.calls).toHaveLength(3);
  expect(await project.audit()).toEqual([]);
});

test('a run outlives its killed server', async ({ project, cloud, expect }) => {
  project.declare(CHAIN);
  const command = await startUntil(project, 'after create b');

  expect(project.killServer()).toBe(true);
  command.release();

  expect(await command.ended).toMatchObject({ code: 0 });
  expect(cloud.calls).toHaveLength(3);
  expect(await project.audit()).toEqual([]);
});

test("a run outlives Temporal's file, while an owner waits for a subresource", async ({ project, expect }) => {
  project.declare({ k: { type: 'cluster' }, user: { type: 'server', within: 'k' } });
  const command = await startUntil(project, 'before create k-disk');
  const { pid } = project.server();

  deleteTemporalsFile(project);
  await expect.poll(() => project.server().pid).not.toBe(pid);
  // The attempt fails, so the subresource needs a workflow to try again, and the one that it had is gone.
  command.drop();

  expect(await command.ended).toMatchObject({ code: 0 });
  expect(await project.audit()).toEqual([]);
});

test("a killed run is finished from the store alone when Temporal's file is gone", async ({
  project,
  cloud,
  expect,
}) => {
  project.declare(CHAIN);
  await killAt(project, 'after create b');
  await succeed(project, ['down']);
  deleteTemporalsFile(project);

  await succeed(project, RESUME);

  expect(cloud.effects).toEqual(['create a', 'create b', 'create c']);
  expect(await project.audit()).toEqual([]);
});
