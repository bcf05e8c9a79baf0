import { setTimeout as sleep } from 'node:timers/promises';
import { ConfigError, ProviderError } from 'holdfast';
import { expect, test, vi } from 'vitest';
import { StoreError } from '../../src/store/errors.js';
import { at, output, thing } from './cloud.js';
import { changesOf, useLabs } from './lab.js';

const openLab = useLabs();
const pair = [thing('a'), thing('b', { uses: [output('a')] })];

async function cancelDuring(lab, point, manifests) {
  const held = lab.cloud.hold(point);
  const abort = new AbortController();
  const run = lab.attempt(manifests, { signal: abort.signal });
  await held.reached;
  abort.abort();
  await expect.poll(async () => (await lab.engine.store.runs.open())[0]?.status).toBe('cancelling');
  held.release();
  return run;
}

test('scenario 3: a cancelled run records the call in flight, starts nothing new, and leaves no lock', async () => {
  const lab = await openLab();
  expect((await cancelDuring(lab, 'create a', pair)).status).toBe('cancelled');
  expect(lab.cloud.takeCalls()).toEqual(['create a']);
  expect(await lab.states()).toEqual({ a: 'ready', b: 'pending' });
  expect(await lab.apply(pair)).toEqual(['create b']);
});

test('a cancelled run still starts the subresources of a call in flight', async () => {
  const lab = await openLab();
  await cancelDuring(lab, 'create a', [thing('a', { children: [{ name: 'child' }] }), pair[1]]);
  expect(await lab.states()).toEqual({ a: 'ready', child: 'ready', b: 'pending' });
});

test('scenario 4: after a cancel before any output, plan, apply and destroy work, and no placeholder is passed on', async () => {
  const lab = await openLab();
  const { cloud } = lab;
  const cancelEarly = async () => {
    cloud.on('create a', () => Promise.reject(new ProviderError('Busy.', { retryAfter: '1h' })));
    const abort = new AbortController();
    const run = lab.attempt(pair, { signal: abort.signal });
    await expect
      .poll(async () => (await lab.get('a'))?.state === 'processing' && (await lab.log('a')).at(-1))
      .toMatch(/next in/);
    abort.abort();
    expect((await run).status).toBe('cancelled');
    cloud.mend();
  };

  await cancelEarly();
  expect(changesOf(await lab.plan(pair))).toEqual(['create a', 'create b']);
  expect((await lab.destroy()).status).toBe('succeeded');
  expect(cloud.takeCalls()).toEqual(['create a']);

  await cancelEarly();
  expect(await lab.apply(pair)).toEqual(['create a', 'create b']);
  expect(cloud.find('b').uses).toEqual([cloud.find('a').id]);
});

test.each(['apply', 'destroy'])(
  'scenario 5: a create that fails after its checkpoint is known to the next %s',
  async (next) => {
    const lab = await openLab();
    const { cloud } = lab;
    cloud.fail('created a');
    await lab.attempt([thing('a')]);
    const { id } = cloud.find('a');
    expect(await lab.states()).toEqual({ a: 'failed' });

    cloud.mend();
    if (next === 'destroy') {
      await lab.destroy();
      expect(cloud.names).toEqual([]);
    } else {
      let found;
      cloud.on('create a', ({ checkpointed }) => void (found = checkpointed));
      await lab.apply([thing('a')]);
      expect([found, cloud.names, (await lab.get('a')).outputs.id]).toEqual([{ id }, ['a'], id]);
    }
  },
);

test('a half-created object that its new config cannot use is deleted, not orphaned', async () => {
  const lab = await openLab();
  lab.cloud.fail('created a', { times: 1 });
  await lab.attempt([thing('a', { zone: 'x' })]);
  expect(await lab.apply([thing('a', { zone: 'y' })])).toEqual(['delete a', 'create a']);
  expect([...lab.cloud.objects.values()].map(({ zone }) => zone)).toEqual(['y']);
});

test('scenario 6: a failed update leaves the applied value, and the next plan shows the change again', async () => {
  const lab = await openLab();
  const manifests = (value) => [thing('a', { value }), thing('b', { value: output('a', 'value') })];
  await lab.apply(manifests('1'));
  lab.cloud.fail('update a');
  expect((await lab.attempt(manifests('2'))).status).toBe('failed');

  expect(await lab.get('a')).toMatchObject({ state: 'failed', config: { value: '1' }, outputs: { value: '1' } });
  expect(lab.cloud.find('b').value).toBe('1');
  expect((await lab.plan(manifests('2'))).changes[0]).toMatchObject({
    address: at('a'),
    fields: [{ path: 'value', before: '1', after: '2' }],
  });

  lab.cloud.mend();
  let previous;
  lab.cloud.on('update a', ({ previousConfig }) => void (previous = previousConfig.value));
  expect(await lab.apply(manifests('3'))).toEqual(['update a', 'update b']);
  expect(previous).toBe('1');
});

test('scenario 7: reads that miss a new object are tried again', async () => {
  let reads = 0;
  const lab = await openLab({ visibleWithin: '10m', onRead: () => (++reads > 2 ? {} : undefined) });
  expect(await lab.apply([thing('a')])).toEqual(['create a']);
  expect(await lab.apply([thing('a')])).toEqual([]);
  expect(reads).toBe(3);

  await lab.load({ visibleWithin: 1, onRead: () => undefined });
  expect(changesOf(await lab.plan([thing('a')]))).toEqual(['create a']);
});

test('scenario 24: each call has its own timeout and retries', async () => {
  const lab = await openLab();
  const { cloud } = lab;
  const attempts = [];
  cloud.on('create a', ({ signal }) => sleep(1e8, undefined, { signal }));
  cloud.on('create b', ({ attempt, idempotencyKey }) => {
    attempts.push([attempt, idempotencyKey]);
    if (attempt < 3) throw new Error('A passing fault.');
  });
  cloud.fail('create c');

  const { resources } = await lab.attempt([
    thing('a', {}, { lifecycle: { timeout: '200ms', attempts: 1 } }),
    thing('b'),
    thing('c'),
  ]);
  expect(resources.map(({ state, error }) => [state, error?.code])).toEqual([
    ['failed', 'timeout'],
    ['ready', undefined],
    ['failed', 'provider-error'],
  ]);
  expect(cloud.calls.sort()).toEqual(['create a', 'create b', 'create b', 'create b', 'create c']);
  expect(attempts).toEqual([1, 2, 3].map((attempt) => [attempt, attempts[0][1]]));
  expect((await lab.log('b')).filter((line) => line.includes('failed'))).toEqual([
    'Attempt 1 failed, next in 1s: A passing fault.',
    'Attempt 2 failed, next in 2s: A passing fault.',
  ]);
});

test('an attempt that outlives its timeout neither overlaps the next nor commits', async () => {
  const lab = await openLab();
  const held = lab.cloud.hold('create a');
  const run = lab.attempt([thing('a', {}, { lifecycle: { timeout: '1s', attempts: 100 } })]);
  await expect.poll(async () => (await lab.log('a')).join()).toContain('still running');
  held.release();
  expect((await run).status).toBe('succeeded');
  expect([lab.cloud.overlaps, lab.cloud.names]).toEqual([[], ['a']]);
});

test('a create that timed out is settled before its resource is deleted', async () => {
  const lab = await openLab();
  const { cloud } = lab;
  cloud.on(
    'create a',
    (context) => (cloud.create(context, { uses: [] }), sleep(1e8, undefined, { signal: context.signal })),
    1,
  );
  await lab.attempt([thing('a', {}, { lifecycle: { timeout: '1s', attempts: 1 } })]);
  expect(cloud.names).toEqual(['a']);
  expect((await lab.destroy()).status).toBe('succeeded');
  expect([cloud.calls, cloud.names]).toEqual([['create a', 'create a', 'delete a'], []]);
});

test('a create that timed out is not taken for never made when the store loses the news', async () => {
  const lab = await openLab({ idempotentCreate: false });
  const { cloud, engine } = lab;
  cloud.on('create a', async (context) => {
    cloud.create(context, { uses: [] });
    const outage = new StoreError('store-unreachable', 'The store is away.', { retryable: true });
    vi.spyOn(engine, 'write').mockRejectedValueOnce(outage);
    await sleep(1e8, undefined, { signal: context.signal });
  });
  const { resources } = await lab.attempt([thing('a', {}, { lifecycle: { timeout: '1s' } })]);
  expect([resources[0].error.code, cloud.calls]).toEqual(['outcome-unknown', ['create a']]);
});

test('a failure blocks its dependents and nothing else, and the apply that fixes it lets them go on', async () => {
  const lab = await openLab();
  lab.cloud.fail('create a');
  await lab.attempt([...pair, thing('c', {}, { depends_on: [at('b')] }), thing('d')]);
  expect(await lab.states()).toEqual({ a: 'failed', b: 'pending', c: 'pending', d: 'ready' });
  expect((await lab.get('b')).error).toMatchObject({ code: 'blocked', blockedBy: [at('a')] });

  lab.cloud.mend();
  expect(await lab.apply([thing('a')], { scope: 'other' })).toEqual(['create a', 'create b', 'create c']);
});

test('retry goes on by the stored declarations', async () => {
  const lab = await openLab();
  lab.cloud.fail('create a', { times: 1 });
  await lab.attempt(pair);
  expect((await lab.retry()).status).toBe('succeeded');
  expect(await lab.states()).toEqual({ a: 'ready', b: 'ready' });
});

test('invalid outputs say that the object may exist, and destroy is told what is known', async () => {
  let deleted;
  const lab = await openLab({
    onCreate: () => ({ id: 'i-1', value: 7 }),
    onDelete: ({ outputs }) => void (deleted = outputs.id),
  });
  const { resources } = await lab.attempt([thing('a')]);
  expect(resources[0].error).toMatchObject({ code: 'invalid-outputs', message: expect.stringContaining('may exist') });
  await lab.destroy();
  expect(deleted).toBe('i-1');
});

test.each([[undefined], [{ status: 500 }], ['plain text']])(
  'a provider that throws %j fails its resource with a message',
  async (thrown) => {
    const lab = await openLab({ attempts: 1, onCreate: () => Promise.reject(thrown) });
    const { resources } = await lab.attempt([thing('a')]);
    expect(resources[0].error.message).toMatch(/not an Error|plain text/);
  },
);

test.each([
  ['names no field leaves it in doubt', undefined, 'failed'],
  ['names a field settles it', 'value', 'succeeded'],
])('after a create whose answer was lost, a ConfigError that %s', async (_, field, status) => {
  const lab = await openLab();
  lab.cloud.on('create a', ({ attempt }) => {
    throw attempt === 1
      ? new ProviderError('No answer.', { outcomeUnknown: true, retryAfter: 1 })
      : new ConfigError('Refused.', { field });
  });
  await lab.attempt([thing('a')]);
  expect((await lab.destroy()).status).toBe(status);
  expect(await lab.states()).toEqual(status === 'failed' ? { a: 'deleting' } : {});
});
