import { defineProvider, dependency, z } from 'holdfast';
import { expect, test } from 'vitest';
import { at, defineThing, output, thing } from './cloud.js';
import { refusal, useLabs } from './lab.js';

const openLab = useLabs();
const owner = (children, config) => thing('a', { children, ...config });

/** `cloud/boss` runs `work(ctx, thing)` on create and update. */
const withBoss =
  (work, config = z.object({ value: z.string().optional() })) =>
  (cloud) => {
    const provider = defineProvider('cloud');
    const type = defineThing(
      cloud,
      { methods: ({ outputs }) => ({ shout: () => outputs.value.toUpperCase() }) },
      provider,
    );
    const apply = async (context) => ({ said: await work(context, type, boss) });
    const definition = {
      config: typeof config === 'function' ? config(type) : config,
      outputs: z.object({ said: z.string().optional() }),
    };
    const boss = provider.resource('boss', {
      ...definition,
      attempts: 1,
      onCreate: apply,
      onUpdate: apply,
      onDelete() {},
    });
    return [type, boss];
  };
const boss = (config = {}) => ({ provider: 'cloud', resource: 'boss', name: 'boss', config });
const BOSS = 'cloud/boss/boss';

test('an owner changes and deletes its subresources, and calls none that is unchanged', async () => {
  const lab = await openLab();
  await lab.apply([owner([{ name: 'b' }, { name: 'c' }, { name: 'd' }])]);
  expect(await lab.apply([owner([{ name: 'b' }, { name: 'c', config: { value: 'new' } }])])).toEqual([
    'update a',
    'update c',
    'delete d',
  ]);
  expect(await lab.states()).toEqual({ a: 'ready', b: 'ready', c: 'ready' });
});

test('a subresource that is not applied again is kept, and one that is not owned outlives its maker', async () => {
  const lab = await openLab(
    withBoss(
      async ({ config, subresources }, type) =>
        void (await subresources.apply(type, { name: config.value, config: {}, owned: config.value !== 'free' })),
    ),
  );
  for (const value of ['first', 'second', 'free']) await lab.apply([boss({ value })]);
  expect(lab.cloud.names).toEqual(['first', 'free', 'second']);
  await lab.apply([], { prune: true });
  expect([lab.cloud.names, await lab.states()]).toEqual([['free'], { free: 'ready' }]);
});

test.each([true, false])('an owner is not ready while a subresource has failed (it waits: %s)', async (wait) => {
  const lab = await openLab();
  const manifests = [owner([{ name: 'b', wait }]), thing('user', { uses: [output('a')] })];
  lab.cloud.fail('create b');
  await lab.attempt(manifests);
  expect(await lab.states()).toEqual({ a: wait ? 'failed' : 'pending', b: 'failed', user: 'pending' });
  expect((await lab.get('a')).error.message).toContain(at('b'));

  lab.cloud.mend();
  await lab.apply(manifests);
  expect(lab.cloud.names).toEqual(['a', 'b', 'user']);
});

test('the subresources of an owner whose create failed are deleted with it', async () => {
  const lab = await openLab();
  lab.cloud.fail('create c');
  await lab.attempt([owner([{ name: 'b' }, { name: 'c' }])]);
  lab.cloud.takeCalls();
  await lab.destroy();
  expect([lab.cloud.calls, await lab.states()]).toEqual([['delete b'], {}]);
});

test('an owner that waited for a subresource follows its outputs', async () => {
  const lab = await openLab();
  const manifests = [owner([{ name: 'b' }])];
  await lab.apply(manifests);
  lab.cloud.objects.delete(lab.cloud.find('b').id);
  await lab.apply(manifests);
  expect((await lab.get('a')).outputs.children).toEqual([lab.cloud.find('b').id]);
});

test('waitReady times out with TimeoutError', async () => {
  const lab = await openLab(
    withBoss(async ({ subresources }, type) => {
      const handle = await subresources.apply(type, { name: 'slow', config: {} });
      return handle.waitReady({ timeout: 50 }).catch((error) => (held.release(), error.constructor.name));
    }),
  );
  const held = lab.cloud.hold('create slow');
  await lab.apply([boss()]);
  expect((await lab.get(BOSS)).outputs).toEqual({ said: 'TimeoutError' });
});

test('a name is held by one owner or one manifest', async () => {
  const lab = await openLab();
  await lab.apply([owner([{ name: 'b' }]), thing('c')]);
  expect(await refusal(lab.plan([thing('b')]))).toMatchObject([{ message: expect.stringContaining(at('a')) }]);
  const { resources } = await lab.attempt([
    thing('x', { children: [{ name: 'b' }] }),
    thing('y', { children: [{ name: 'c' }] }),
  ]);
  expect(resources.map(({ error }) => error.message)).toEqual([
    expect.stringContaining(`held by ${at('a')}`),
    expect.stringContaining('held by'),
  ]);
});

test('a subresource that depends on its owner, and owners without end, fail and do not hang', async () => {
  const lab = await openLab(
    withBoss(({ address, subresources }, type) =>
      subresources.apply(type, { name: 'b', config: {}, dependsOn: [{ address }] }),
    ),
  );
  expect((await lab.attempt([boss()])).resources[0].error.message).toContain('cycle');

  await lab.load(
    withBoss(
      async ({ name, subresources }, _, self) =>
        void (await (await subresources.apply(self, { name: `${name}+`, config: {} })).waitReady()),
    ),
  );
  expect((await lab.attempt([boss()])).resources.at(-1).error.message).toContain('more than 16 deep');
  expect((await lab.destroy()).status).toBe('succeeded');
});

test('a dependency resolves with its methods, and a change of its config reaches the dependent', async () => {
  const lab = await openLab(
    withBoss(
      async ({ config }) => {
        const db = await config.db.resolve();
        return `${db.name} ${db.shout()} ${db.config.uses}`;
      },
      (type) => z.object({ db: dependency(type) }),
    ),
  );
  await lab.apply([thing('a', { value: 'x' }), boss({ db: { provider: 'cloud', resource: 'thing', name: 'a' } })]);
  await lab.apply([thing('a', { value: 'x', uses: ['other'] })]);
  expect((await lab.get(BOSS)).outputs).toEqual({ said: 'a X other' });
});
