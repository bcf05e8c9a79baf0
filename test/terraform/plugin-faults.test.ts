import { expect, test } from 'vitest';
import { importResource } from '../../src/engine/import.js';
import { changesOf } from '../engine/lab.js';
import { at, isRunning, settings, thing, usePluginLabs } from './plugin-lab.js';

const open = usePluginLabs();
const errorOf = (report, name) => report.resources.find(({ address }) => address === at(name)).error;

test('state that comes with an error is kept, and a failed create is not made again blindly', async () => {
  const { lab, world } = await open();
  const all = (size) => [settings(), thing('a', { size, password: 'hunter2-long' }), thing('b')];
  world.fault('created a', 'fail');
  world.fault('create b', 'fail');
  expect(errorOf(await lab.attempt(all(1)), 'a').message).toBe('Trouble at created: the lab refused (sensitive)');
  expect(world.takeCalls().sort()).toEqual(['create a', 'create b']);
  expect(world.names).toEqual(['a']);
  expect((await lab.apply(all(1))).sort()).toEqual(['create a', 'create b', 'delete a']);
  expect(world.names).toEqual(['a', 'b']);

  // The failed update did take effect. With no read in between, only its answer can have told us so.
  world.fault('updated a', 'fail');
  expect((await lab.attempt(all(2))).status).toBe('failed');
  expect(await lab.apply(all(2), { refresh: false })).toEqual([]);
  expect((await lab.get(at('a'))).outputs).toMatchObject({ size: 2, revision: 2 });

  world.fault('created c', 'fail');
  await lab.attempt([...all(2), thing('c')]);
  world.fault('delete a', 'fail');
  await lab.destroy();
  expect(world.names).toEqual(['a']);
  await lab.destroy();
  expect(world.names).toEqual([]);
});

test('a plugin that crashes is started again, and a create that it was in has an unknown outcome', async () => {
  const { lab, world } = await open();
  const all = (size) => [settings(), thing('a', { size, password: 'hunter2-long' })];
  world.fault('created a', 'crash');
  const error = errorOf(await lab.attempt(all(1)), 'a');
  expect(error).toMatchObject({ code: 'outcome-unknown', hint: expect.stringContaining('holdfast import') });
  expect(error.message).toContain(
    'exited with code 2 during ApplyResourceChange. Its last output:\n  panic: the lab is on fire (sensitive)',
  );
  await lab.attempt(all(1));
  await lab.destroy([at('a')]);
  expect([world.takeCalls(), world.names]).toEqual([['create a'], ['a']]);
  await importResource(lab.engine, at('a'), world.find('a').id, {});

  world.fault('read a', 'crash');
  world.fault('updated a', 'crash');
  expect(await lab.apply(all(2))).toEqual(['update a', 'update a']);
  process.kill(world.processes.at(-1), 'SIGKILL');
  expect(changesOf(await lab.plan(all(2)))).toEqual([]);
  expect(world.objects).toMatchObject([{ size: 2 }]);
  expect(world.processes.map(isRunning)).toEqual([false, false, false, false, true]);
});

test("a crash in one call shows no secret of another's", async () => {
  const { lab, world } = await open();
  await lab.apply([settings(), thing('a', { password: 'only-for-a' }), thing('b')]);
  world.edit('b', { password: 'only-for-a' });
  world.fault('read b', 'crash');
  const { unreadable } = await lab.plan([settings(), thing('b', {}, { lifecycle: { attempts: 1 } })]);
  expect(unreadable).toMatchObject([
    { error: { code: 'plugin-crashed', message: expect.stringContaining('on fire (sensitive)') } },
  ]);
});

test('a cancelled run stops the provider, and keeps what it had made', async () => {
  const { lab, world } = await open();
  const abort = new AbortController();
  world.fault('created a', 'hold');
  const run = lab.attempt([settings(), thing('a')], { signal: abort.signal });
  await world.held('created a');
  abort.abort();
  expect(errorOf(await run, 'a').message).toContain('stopped while waiting');
  await expect.poll(() => world.processes.filter(isRunning)).toEqual([]);
  await lab.destroy();
  expect([world.takeCalls(), world.names]).toEqual([['create a', 'delete a'], []]);
});

test('a call that times out is stopped only once the others in its process are done', async () => {
  const { lab, world } = await open();
  const { provider, definition } = await lab.engine.catalog.require(at('a'));
  const client = provider.configure({ folder: 'world' });
  // The test decides when the time is up, so it calls the method itself.
  const create = (name, signal) => {
    const checkpoints = [];
    const quiet = { log: {}, onCancel() {}, setPrivateState() {} };
    const context = { ...quiet, client, signal, config: { name }, checkpoint: (one) => checkpoints.push(one) };
    return definition.onCreate(context).catch(({ message }) => ({ message, checkpoints }));
  };
  const [overdue, patient] = [new AbortController(), new AbortController().signal];
  world.fault('created a', 'hold');
  world.fault('created b', 'hold');
  const [a, b] = [create('a', overdue.signal), create('b', patient)];
  await Promise.all([world.held('created a'), world.held('created b')]);
  overdue.abort();
  expect(await create('c', patient)).toMatchObject({ name: 'c' });
  expect(world.processes).toHaveLength(2);

  world.release('created b');
  expect(await b).toMatchObject({ name: 'b' });
  expect(await a).toMatchObject({
    message: expect.stringContaining('stopped'),
    checkpoints: [{ id: world.find('a').id }],
  });
  await expect.poll(() => world.processes.map(isRunning)).toEqual([false, true]);
});
