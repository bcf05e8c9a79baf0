import { APPLY, callsTo, CHAIN, DESTROY, killAt, records, RESUME, startUntil, succeed, test } from './scene.js';

test('resume finishes a killed run, and creates nothing twice', async ({ project, cloud, expect }) => {
  project.declare(CHAIN);
  await killAt(project, 'after create b');
  expect(await records(project)).toMatchObject({
    a: { state: 'ready' },
    b: { state: 'processing', outputs: null },
    c: { state: 'pending' },
  });

  expect((await succeed(project, RESUME)).json.resources).toHaveLength(3);

  expect(cloud.effects).toEqual(['create a', 'create b', 'create c']);
  expect(callsTo(cloud, 'create', 'a')).toHaveLength(1);
  const [first, second] = callsTo(cloud, 'create', 'b');
  expect(second.key).toBe(first.key);
  expect(await project.audit()).toEqual([]);
});

test('a create without a key is found again by look-up or by checkpoint', async ({ project, cloud, expect }) => {
  project.declare({ unheard: { type: 'server' }, noted: { type: 'server' } });
  const starting = cloud.hold('before', 'start', 'noted');
  const command = await startUntil(project, 'after create unheard');
  await starting.reached;
  await command.kill();
  // Now only the checkpoint leads to it.
  delete cloud.named('noted')[0].label;

  await succeed(project, RESUME);

  expect(cloud.calls.filter(({ verb }) => verb === 'create')).toHaveLength(2);
  expect(await project.audit()).toEqual([]);
});

test('a create that cannot be repeated stops until it is imported or created again', async ({
  project,
  cloud,
  expect,
}) => {
  project.declare({ made: { type: 'ticket' }, unmade: { type: 'ticket' }, user: { type: 'volume', uses: 'made' } });
  const unmade = cloud.hold('before', 'create', 'unmade');
  const command = await startUntil(project, 'after create made');
  await unmade.reached;
  await command.kill();

  // No command guesses, whether it would create or delete.
  for (const args of [RESUME, ['retry', '--json'], DESTROY, APPLY]) {
    const { code, json, stderr } = await project.run(args);
    expect(code).toBe(1);
    const unknown = json.resources.filter(({ error }) => error?.code === 'outcome-unknown');
    expect(unknown.map(({ address }) => address).sort()).toEqual(['cloud/ticket/made', 'cloud/ticket/unmade']);
    expect(stderr).toContain('holdfast import cloud/ticket/made');
    expect(stderr).toContain('holdfast retry cloud/ticket/unmade --create-again');
  }
  expect(cloud.calls).toHaveLength(2);

  await succeed(project, ['import', 'cloud/ticket/made', cloud.named('made')[0].id]);
  await succeed(project, ['retry', 'cloud/ticket/unmade', '--create-again']);
  await succeed(project, APPLY);

  expect(cloud.effects).toEqual(['create made', 'create unmade', 'create user']);
  expect(await project.audit()).toEqual([]);
});

test('another command settles the call in flight, and cancels the rest', async ({ project, cloud, expect }) => {
  project.declare(CHAIN);
  await killAt(project, 'after create b');
  project.declare({});

  const { stderr } = await succeed(project, DESTROY);

  expect(stderr).toContain('interrupted run');
  expect(cloud.effects).toEqual(['create a', 'create b', 'delete b', 'delete a']);
  expect(await project.audit()).toEqual([]);
});

test('a run outlives its killed client, is listed, and can be rejoined', async ({ project, cloud, expect }) => {
  project.declare(CHAIN);
  await project.startWorker();
  const client = await startUntil(project, 'after create b');
  await client.kill();

  const { json: runs } = await succeed(project, ['runs', '--json']);
  expect(runs).toMatchObject([{ status: 'running' }]);
  const rejoined = project.start(RESUME);
  await rejoined.says(/\/workflows\//);
  client.release();

  expect(await rejoined.ended).toMatchObject({ code: 0, json: { run: runs[0].run } });
  expect(cloud.calls).toHaveLength(3);
  expect(await project.audit()).toEqual([]);
});

test('the command takes over from a worker that is killed in a subresource', async ({ project, cloud, expect }) => {
  project.declare({ k: { type: 'cluster' }, user: { type: 'server', within: 'k' } });
  const worker = await project.startWorker();
  const command = await startUntil(project, 'after create k-disk');

  await worker.kill();

  expect(await command.ended).toMatchObject({ code: 0 });
  expect(callsTo(cloud, 'create', 'k-disk')).toHaveLength(2);
  expect(await project.audit()).toEqual([]);
});
