import { expect, test } from 'vitest';
import { forget, planForget } from '../../src/engine/forget.js';
import { at, output, thing } from './cloud.js';
import { changesOf, refusal, useLabs } from './lab.js';

const openLab = useLabs();
const prune = { prune: true };
const pair = [thing('a'), thing('b', { uses: [output('a')] })];
const nested = (rest) => [thing('a', { children: [{ name: 'b', config: { children: [{ name: 'c' }] } }] }, rest)];

test('scenario 10: a reference and its target go in one apply, and the target survives a failed update', async () => {
  const lab = await openLab();
  await lab.apply(pair);
  lab.cloud.fail('update b', { times: 1 });
  expect((await lab.attempt([thing('b')], prune)).status).toBe('failed');
  expect(lab.cloud.names).toEqual(['a', 'b']);

  expect(await lab.apply([thing('b')], prune)).toEqual(['update b', 'delete a']);
  expect([lab.cloud.names, lab.cloud.pulledAway]).toEqual([['b'], []]);
});

test('scenario 11: a subresource goes only after the sibling that uses it', async () => {
  const lab = await openLab();
  await lab.apply([thing('a', { children: [{ name: 'b' }, { name: 'c', uses: 'b' }] })]);
  expect(await refusal(lab.destroy(['b']))).toMatchObject([
    { code: 'in-use', message: expect.stringContaining(at('c')) },
  ]);

  const order = [];
  lab.cloud.on('delete *', ({ name }) => void order.push(`begin ${name}`));
  lab.cloud.on('deleted *', ({ name }) => void order.push(`end ${name}`));
  await lab.destroy(['a']);
  expect(order).toEqual(['begin c', 'end c', 'begin b', 'end b', 'begin a', 'end a']);
});

test('scenario 11: the same order holds for resources that are dropped from the manifests', async () => {
  const lab = await openLab();
  await lab.apply(pair);
  expect((await lab.plan([])).undeclared).toEqual([at('a'), at('b')]);
  expect(await lab.apply([])).toEqual([]);
  expect(await lab.apply([], prune)).toEqual(['delete b', 'delete a']);
});

test('a resource in use is destroyed only with its dependents, and pruning spares other sources', async () => {
  const lab = await openLab();
  await lab.apply(pair);
  expect(await lab.apply([], { scope: 'other', prune: true })).toEqual([]);
  expect(await refusal(lab.destroy(['a']))).toMatchObject([{ code: 'in-use' }]);
  await lab.destroy(['a'], { withDependents: true });
  expect(lab.cloud.calls).toEqual(['delete b', 'delete a']);
});

test('scenario 12: a cascade goes from the inside out, stops at a failure, and is finished by a retry', async () => {
  const lab = await openLab();
  await lab.apply(nested());
  lab.cloud.fail('delete c', { times: 1 });
  expect((await lab.destroy(['a'])).status).toBe('failed');
  expect(await lab.states()).toEqual({ a: 'deleting', b: 'deleting', c: 'deleting' });
  expect((await lab.get('b')).error.blockedBy).toEqual([at('c')]);
  expect((await lab.get('a')).error.code).toBe('blocked');

  lab.cloud.takeCalls();
  expect((await lab.retry()).status).toBe('succeeded');
  expect([lab.cloud.calls, await lab.states()]).toEqual([['delete c', 'delete b', 'delete a'], {}]);
});

test('an owner-first cascade deletes the owner while its subresources are there', async () => {
  const lab = await openLab({ cascade: 'owner-first' });
  await lab.apply(nested());
  await lab.destroy();
  expect([lab.cloud.calls, await lab.states()]).toEqual([['delete a', 'delete b', 'delete c'], {}]);
});

test('scenario 13: protection outlives its manifest, and is lifted only by an apply of its own', async () => {
  const lab = await openLab();
  const manifests = (protect, zone = 'x') => [
    thing('a', { zone, children: [{ name: 'b', wait: false }] }, { lifecycle: { protect } }),
  ];
  await lab.apply(manifests(true));
  const attempts = [
    () => lab.attempt([], prune),
    () => lab.destroy(),
    () => lab.destroy(['b']),
    () => lab.attempt(manifests(true, 'y')),
    () => lab.attempt(manifests(false, 'y')),
    () => lab.attempt(manifests(true), { replace: [at('a')] }),
    () => lab.attempt(manifests(true), { replace: [at('b')] }),
  ];
  for (const attempt of attempts) expect(await refusal(attempt())).toMatchObject([{ code: 'protected' }]);

  expect(await lab.apply(manifests(false))).toEqual([]);
  expect(await lab.apply([], prune)).toEqual(['delete b', 'delete a']);
});

test('a protected dependent stops a replacement that would take it along', async () => {
  const lab = await openLab();
  const manifests = (zone) => [
    thing('a', { zone }),
    thing('b', { within: output('a') }, { lifecycle: { protect: true } }),
  ];
  await lab.apply(manifests('x'));
  expect(await refusal(lab.attempt(manifests('y')))).toMatchObject([{ code: 'protected' }]);
});

test('retain drops the records, and leaves the object with those of its subresources', async () => {
  const lab = await openLab();
  await lab.apply(nested({ lifecycle: { retain: true } }));
  expect((await lab.plan([], prune)).changes.map(({ retained }) => retained)).toEqual([true, true, true]);
  expect(await lab.apply([], prune)).toEqual([]);
  expect([lab.cloud.names, await lab.states()]).toEqual([['a', 'b', 'c'], {}]);
});

test('scenario 14: an error is not absence, so only a definite answer or forget removes the record', async () => {
  const lab = await openLab({ attempts: 1 });
  await lab.apply([thing('a')]);
  for (const point of ['read a', 'delete a'])
    lab.cloud.on(point, () => Promise.reject(new Error('connect ECONNREFUSED')));
  expect(await lab.drift()).toMatchObject({ changes: [], unreadable: [{ address: at('a') }] });
  expect((await lab.attempt([thing('a')])).status).toBe('failed');

  await lab.destroy();
  expect(await lab.get('a')).toMatchObject({
    state: 'deleting',
    error: { message: 'connect ECONNREFUSED' },
    outputs: { id: 'i-1' },
  });
  await forget(lab.engine, (await planForget(lab.engine, at('a'))).records);
  expect([lab.cloud.names, await lab.states()]).toEqual([['a'], {}]);
});

test('a resource whose delete failed can be declared again', async () => {
  const lab = await openLab();
  await lab.apply([thing('a')]);
  lab.cloud.fail('delete a');
  await lab.destroy();
  expect(changesOf(await lab.plan([thing('a')]))).toEqual(['update a']);
  await lab.apply([thing('a')]);
  expect([lab.cloud.names, await lab.states()]).toEqual([['a'], { a: 'ready' }]);
});

test('a cancelled destroy calls off the deletes that it had not begun', async () => {
  const lab = await openLab();
  await lab.apply(pair);
  const held = lab.cloud.hold('delete b');
  const abort = new AbortController();
  const run = lab.destroy(undefined, { signal: abort.signal });
  await held.reached;
  abort.abort();
  await expect.poll(async () => (await lab.engine.store.runs.open())[0]?.status).toBe('cancelling');
  held.release();
  await run;
  expect([lab.cloud.names, await lab.states()]).toEqual([['a'], { a: 'ready' }]);
});

test('a move onto an owner that was left half made says which of the two to forget', async () => {
  const lab = await openLab({ attempts: 1 });
  await lab.apply([thing('a')]);
  lab.cloud.fail('create c');
  await lab.attempt([thing('b', { children: [{ name: 'c' }] })]);
  const moved = [thing('b', {}, { lifecycle: { moved_from: at('a') } })];
  expect(await refusal(lab.plan(moved))).toMatchObject([
    { code: 'invalid-move', hint: expect.stringContaining(`holdfast forget ${at('b')}`) },
  ]);
  await forget(lab.engine, (await planForget(lab.engine, at('b'))).records);
  expect(await lab.apply(moved)).toEqual([]);
  expect(await lab.states()).toEqual({ b: 'ready' });
});
