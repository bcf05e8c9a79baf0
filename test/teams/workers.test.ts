import { expect, test } from 'vitest';
import { clientFor, expectNoSecrets, historyTree, textOf } from '../support/histories.js';
import { entry, refusalOf, startWorker, useCluster } from './team.js';

const { cluster, openProject } = useCluster();
const outputsOf = async (project) =>
  Object.fromEntries((await project.json('list')).map((one) => [one.address, one.outputs]));

test('a worker that is stopped finishes its call, and one with changed code finishes the run', async () => {
  const project = openProject();
  project.declare(entry('a'), entry('b', {}, { depends_on: ['vault/entry/a'] }));
  project.write('vault/a.hold', '');
  const first = await startWorker(project, '--health 0');
  const ask = async (path) => (await fetch(first.health + path)).status;
  expect(first.health).toMatch('http://127.0.0.1:');
  await expect.poll(() => ask('/readyz')).toBe(200);
  expect((await project.json('status')).workers).toMatchObject([
    { pid: first.pid, taskQueues: [`holdfast-${project.name}`] },
  ]);

  const client = await clientFor(cluster.address);
  const args = [{ manifests: JSON.parse(project.read('resources/all.json')) }];
  const run = await client.workflow.start('apply', {
    taskQueue: `holdfast-${project.name}`,
    workflowId: project.name,
    args,
  });
  await expect.poll(() => project.exists('vault/a')).toBe(true);
  first.child.kill('SIGTERM');
  await expect.poll(() => ask('/readyz')).toBe(503);
  expect(await ask('/healthz')).toBe(200);
  project.delete('vault/a.hold');
  expect((await first.ended).code).toBe(0);
  expect(project.exists('vault/b')).toBe(false);

  project.edit('vault.mjs', "BUILD = 'first'", "BUILD = 'second'");
  const second = await startWorker(project);
  expect((await run.result()).status).toBe('succeeded');
  expect(await outputsOf(project)).toEqual({
    'vault/entry/a': { build: 'first', pid: first.pid },
    'vault/entry/b': { build: 'second', pid: second.pid },
  });
});

test('a worker that comes takes over an owner that was waiting in a command, which lives on', async () => {
  const project = openProject();
  project.declare({ provider: 'vault', resource: 'shelf', name: 'a' });
  project.write('vault/a.hold', '');
  const command = project.start('apply --yes');
  await expect.poll(() => project.exists('vault/a')).toBe(true);
  const worker = await startWorker(project);
  await expect.poll(async () => (await project.ok('logs vault/shelf/a')).stdout).toContain('Attempt 2');
  project.delete('vault/a.hold');
  expect((await command.ended).code).toBe(0);
  expect(await outputsOf(project)).toMatchObject({
    'vault/entry/a': { pid: command.child.pid },
    'vault/shelf/a': { pid: worker.pid },
  });
});

test("a command or worker with another store is refused, until that store is the project's own", async () => {
  const project = openProject();
  const other = { HOLDFAST_STORE: 'other.db' };
  project.declare(entry('a'));
  const worker = await startWorker(project);
  const client = await clientFor(cluster.address);
  const queue = { namespace: 'default', taskQueue: { name: `holdfast-${project.name}` }, taskQueueType: 1 };
  await expect.poll(async () => (await client.workflowService.describeTaskQueue(queue)).pollers).not.toEqual([]);
  expect(await project.run('worker', { env: other })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('store-foreign'),
  });
  expect((await refusalOf(project, 'apply --yes', { ...other, HOLDFAST_OWN_STORE: '1' })).message).toContain(
    `process ${worker.pid}`,
  );
  expect(project.exists('vault/a')).toBe(false);

  await project.ok('state export old.jsonl');
  const { run } = await project.json('apply --yes');
  await worker.kill('SIGTERM');
  await expect
    .poll(() => client.workflow.count(`WorkflowId = "${project.name}/vault/entry/a"`))
    .toMatchObject({ count: 1 });
  project.declare(entry('a', { value: 'changed' }));
  expect(await refusalOf(project, 'apply --yes', other)).toMatchObject({
    code: 'store-foreign',
    message: expect.stringContaining(run),
  });
  expect(project.read('vault/a')).toBe('secret-of-a');

  await project.ok('state export move.jsonl');
  await project.ok('state import move.jsonl', { env: other });
  await project.ok('apply --yes', { env: other });
  expect(project.read('vault/a')).toBe('changed');

  await project.ok('state import old.jsonl --force');
  expect((await refusalOf(project, 'apply --yes')).hint).toContain('HOLDFAST_OWN_STORE');
  await project.ok('apply --yes', { env: { HOLDFAST_OWN_STORE: '1' } });
});

test('a type that a worker has disabled is neither planned nor called there', async () => {
  const project = openProject();
  const file = { provider: 'local', resource: 'file', name: 'f', config: { path: 'made.txt', content: '' } };
  project.declare(file, entry('a'));
  await startWorker(project, '', { HOLDFAST_DISABLED_TYPES: 'local' });

  const client = await clientFor(cluster.address);
  const options = { taskQueue: `holdfast-${project.name}`, workflowId: project.name, args: [{ manifests: [file] }] };
  const { cause } = await client.workflow.execute('apply', options).catch((error) => error);
  expect(cause.details[0].diagnostics).toMatchObject([{ code: 'type-disabled' }]);

  const { json } = await project.run('apply --yes --json');
  expect(json.resources).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ address: 'local/file/f', error: expect.objectContaining({ code: 'type-disabled' }) }),
      expect.objectContaining({ address: 'vault/entry/a', state: 'ready' }),
    ]),
  );
  expect(project.exists('made.txt')).toBe(false);
});

test('a provider with its own queue is called and read by its own worker alone', async () => {
  const project = openProject('own_queues = ["vault"]');
  const credentials = { VAULT_FOLDER: project.env.VAULT_FOLDER };
  project.env.VAULT_FOLDER = undefined;
  const note = (content) => ({ provider: 'local', resource: 'file', name: 'f', config: { path: 'note.txt', content } });
  const manifests = [entry('a'), note('pid ${vault/entry/a.outputs.pid}')];
  project.declare(...manifests);

  const apply = project.start('apply --yes');
  await apply.waitFor('No worker serves "vault"');
  const keeper = await startWorker(project, '--provider vault', credentials);
  expect((await apply.ended).code).toBe(0);
  expect(project.read('note.txt')).toBe(`pid ${keeper.pid}`);

  project.write('vault/a', 'meddled');
  expect((await project.run('plan --json')).json.unreadable).toMatchObject([{ address: 'vault/entry/a' }]);
  expect((await refusalOf(project, 'plan --remote')).code).toBe('no-worker');
  await startWorker(project);
  project.declare(...manifests, { provider: 'vault', resource: 'data.names', name: 'all' });
  const plan = await project.json('plan --remote');
  expect(plan).toMatchObject({ unreadable: [], reads: [] });
  expect(plan.changes).toContainEqual(expect.objectContaining({ address: 'vault/entry/a', action: 'update' }));

  const client = await clientFor(cluster.address);
  await client.workflow.execute('drift', {
    taskQueue: `holdfast-${project.name}`,
    workflowId: project.name,
    args: [{ repair: true }],
  });
  expect(project.read('vault/a')).toBe('secret-of-a');

  const query = `TaskQueue = "holdfast-${project.name}/vault" AND WorkflowType = "readForPlan"`;
  await expect.poll(async () => (await client.workflow.count(query)).count).toBeGreaterThan(1);
  for await (const { workflowId } of client.workflow.list({ query }))
    expectNoSecrets(textOf(await historyTree(client, workflowId)), ['secret-of-a', 'meddled'], workflowId);
});
