import { ConfigError, defineProvider, fromEnv, immutable, z } from 'holdfast';
import { expect, test } from 'vitest';
import { importResource } from '../../src/engine/import.js';
import { at, defineThing, output, thing, thingConfig } from './cloud.js';
import { changesOf, refusal, useLabs } from './lab.js';

const openLab = useLabs();
const pair = (zone, rest) => [thing('a', { zone }, rest), thing('b', { uses: [output('a')] })];

test('scenario 8: create-first makes the new object, moves its users, and then deletes the old one', async () => {
  const lab = await openLab({ replace: 'create-first' });
  await lab.apply(pair('x'));
  expect((await lab.plan(pair('y'))).changes[0]).toMatchObject({
    action: 'replace',
    order: 'create-first',
    fields: [{ path: 'zone', replaces: true }],
  });
  expect(await lab.apply(pair('y'))).toEqual(['create a', 'update b', 'delete a']);
  expect(lab.cloud.pulledAway).toEqual([]);
});

test.each(['destroy', 'apply'])(
  'scenario 8: when the user fails, both copies stay tracked until the next %s',
  async (next) => {
    const lab = await openLab({ replace: 'create-first' });
    const { cloud } = lab;
    await lab.apply(pair('x'));
    const old = cloud.find('a').id;
    cloud.fail('update b', { times: 1 });
    await lab.attempt(pair('y'));
    expect(cloud.names).toEqual(['a', 'a', 'b']);
    expect(await lab.get('a')).toMatchObject({ outputs: { id: cloud.find('a').id }, retired: [{ id: old }] });

    expect((await (next === 'destroy' ? lab.destroy() : lab.attempt(pair('y')))).status).toBe('succeeded');
    expect([cloud.names, cloud.pulledAway]).toEqual([next === 'destroy' ? [] : ['a', 'b'], []]);
  },
);

test('delete-first takes along what is itself replaced, and lifecycle.replace overrides the order', async () => {
  const lab = await openLab();
  const manifests = (zone, rest) => [...pair(zone, rest), thing('c', { within: output('a') })];
  await lab.apply(manifests('x'));
  const calls = await lab.apply(manifests('y'));
  expect([calls.slice(0, 3), calls.slice(3).sort()]).toEqual([
    ['delete c', 'delete a', 'create a'],
    ['create c', 'update b'],
  ]);

  const again = await lab.apply(manifests('z', { lifecycle: { replace: 'create-first' } }));
  expect([again[0], again.at(-1)]).toEqual(['create a', 'delete a']);
});

test('the record is true when the create of a delete-first replacement fails', async () => {
  const lab = await openLab();
  await lab.apply([thing('a', { zone: 'x' })]);
  lab.cloud.fail('create a', { times: 1 });
  await lab.attempt([thing('a', { zone: 'y' })]);
  expect([lab.cloud.names, await lab.get('a')]).toMatchObject([[], { state: 'failed', outputs: null }]);
  expect(await lab.apply([thing('a', { zone: 'x' })])).toEqual(['create a']);
});

test('scenario 9: replacing an owner makes its subresource again, and only updates a user', async () => {
  const lab = await openLab({ replace: 'create-first' });
  const manifests = (zone) => [thing('a', { zone, children: [{ name: 'b' }] }), thing('c', { uses: [output('a')] })];
  await lab.apply(manifests('x'));
  expect(changesOf(await lab.plan(manifests('y'))).sort()).toEqual(['replace a', 'replace b', 'update c?']);
  expect(await lab.apply(manifests('y'))).toEqual(['delete b', 'delete a', 'create a', 'create b', 'update c']);
});

test('scenario 15: a declared move touches no object, and subresources and references follow', async () => {
  const lab = await openLab();
  const config = { children: [{ name: 'child' }] };
  await lab.apply([thing('a', config)]);
  await lab.apply([thing('user', { value: output('a', 'value') })], { scope: 'other' });

  const moved = (value) => [thing('b', { ...config, value }, { lifecycle: { moved_from: at('a') } })];
  expect((await lab.plan(moved(''))).moves).toEqual([{ from: at('a'), to: at('b') }]);
  expect(await lab.apply(moved(''), { prune: true })).toEqual([]);
  expect(await lab.states()).toEqual({ b: 'ready', child: 'ready', user: 'ready' });
  expect((await lab.get('child')).owner).toBe(at('b'));
  expect(await lab.apply(moved('new'))).toEqual(['update b', 'update user']);
});

/** Objects that are named by their `value`, so that two resources can mean the same one. */
const named = (cloud, { takeOver }) => [
  defineThing(cloud, {
    identity: ({ config }) => config.value,
    onCreate: (context) =>
      cloud.call('create', context, () => {
        const { value } = context.config;
        if (cloud.objects.has(value) && !takeOver && !context.adopt) throw new ConfigError(`${value} already exists.`);
        cloud.objects.set(value, { ...context.config, id: value, name: value });
        return { id: value, value, children: [] };
      }),
  }),
];

test('scenario 15: without the move, the delete of an object that the new name also has is withheld and reported', async () => {
  const lab = await openLab((cloud) => named(cloud, { takeOver: true }));
  await lab.apply([thing('a', { value: 'db' })]);
  expect(await lab.apply([thing('b', { value: 'db' })], { prune: true })).toEqual(['create b']);
  expect([lab.cloud.names, await lab.states()]).toEqual([['db'], { b: 'ready' }]);
  expect(await lab.log('a')).toContain(`The object was not deleted: ${at('b')} names it too.`);

  const replacement = thing('b', { value: 'db', zone: 'y' }, { lifecycle: { replace: 'create-first' } });
  expect(await lab.apply([replacement])).toEqual(['create b']);
  expect(lab.cloud.names).toEqual(['db']);
});

test('scenario 16: an object that we did not create is left alone until it is imported or adopted', async () => {
  const lab = await openLab((cloud) => named(cloud, { takeOver: false }));
  const { cloud } = lab;
  const plant = () => cloud.objects.set('db', { id: 'db', name: 'db', value: 'db', zone: 'a', uses: [] });
  plant();
  expect((await lab.attempt([thing('a', { value: 'db' })])).status).toBe('failed');
  await lab.destroy();
  expect([cloud.calls, cloud.names]).toEqual([['create a'], ['db']]);

  await lab.apply([thing('a', { value: 'db' }, { lifecycle: { adopt: true } })]);
  await lab.destroy();
  expect(cloud.names).toEqual([]);

  plant();
  const { config } = await importResource(lab.engine, at('a'), 'db', {});
  expect(await refusal(importResource(lab.engine, at('twin'), 'db', {}))).toMatchObject([{ code: 'name-taken' }]);
  expect(await lab.apply([thing('a', config)])).toEqual([]);
  await lab.destroy();
  expect(cloud.names).toEqual([]);
});

test('a change of an immutable field is refused, unless the resource is named in --replace', async () => {
  const lab = await openLab({ config: thingConfig.extend({ value: immutable(z.string()) }) });
  await lab.apply([thing('a', { value: '1' })]);
  expect(await refusal(lab.plan([thing('a', { value: '2' })]))).toMatchObject([{ code: 'immutable-field' }]);
  expect(await lab.apply([thing('a', { value: '2' })], { replace: [at('a')] })).toEqual(['delete a', 'create a']);
});

function regional(cloud, overrides = {}) {
  const config = z.object({ region: immutable(fromEnv('CLOUD_REGION', z.string())), token: z.string().default('') });
  const provider = defineProvider('cloud', { config, configure: (settings) => settings });
  cloud.through = [];
  for (const verb of ['create', 'delete'])
    cloud.on(`${verb} *`, ({ client }) => void cloud.through.push(`${verb} ${client.region} ${client.token}`.trim()));
  return [defineThing(cloud, overrides, provider)];
}
const settings = (name, config) => ({ provider: 'cloud', resource: 'provider', name, config });

test('settings that say where objects live change only with --same-objects', async () => {
  const lab = await openLab(regional);
  const manifests = (region) => [settings('default', { region }), thing('a')];
  await lab.apply(manifests('eu'));
  expect(await refusal(lab.plan(manifests('europe')))).toMatchObject([
    { code: 'immutable-field', hint: expect.stringContaining('--same-objects') },
  ]);
  expect(await lab.apply(manifests('europe'), { sameObjects: true })).toEqual([]);
  expect(await refusal(lab.plan(manifests('us')))).toMatchObject([{ code: 'immutable-field' }]);
});

test('so do those that come from the environment', async () => {
  const lab = await openLab(regional);
  await lab.load(regional, { CLOUD_REGION: 'eu' });
  await lab.apply([thing('a')]);

  await lab.load(regional, { CLOUD_REGION: 'us' });
  for (const work of [() => lab.plan([thing('a')]), () => lab.destroy(), () => lab.drift()]) {
    expect(await refusal(work())).toMatchObject([
      { code: 'location-changed', message: expect.stringContaining('CLOUD_REGION') },
    ]);
  }
  expect(await lab.apply([thing('a')], { sameObjects: true })).toEqual([]);
  expect((await lab.destroy()).status).toBe('succeeded');
});

test('--same-objects creates nothing again when the old place no longer knows the objects', async () => {
  const onRead = ({ client }) => (client.region === 'eu' ? undefined : {});
  const lab = await openLab((cloud) => regional(cloud, { onRead }));
  const manifests = (region) => [settings('default', { region }), thing('a')];
  await lab.apply(manifests('eu'));
  expect(await lab.apply(manifests('europe'), { sameObjects: true })).toEqual([]);
  lab.cloud.objects.clear();
  await lab.load(regional);
  expect(changesOf(await lab.plan(manifests('europe')))).toEqual(['create a']);
});

test('a change of "using" replaces, the delete goes through the old settings as they are now, and those go last', async () => {
  const lab = await openLab(regional);
  const us = settings('us', { region: 'us' });
  await lab.apply([settings('eu', { region: 'eu', token: 'old' }), thing('a', {}, { using: 'eu' })]);
  expect(await lab.apply([settings('eu', { region: 'eu', token: 'new' }), thing('a', {}, { using: 'eu' })])).toEqual(
    [],
  );
  await lab.apply([us, thing('a', {}, { using: 'us' })], { prune: true });
  expect(lab.cloud.through).toEqual(['create eu old', 'delete eu new', 'create us']);
  expect(await lab.states()).toEqual({ a: 'ready', us: 'ready' });
});

test('what has dropped its reference lets go before a delete-first replacement, also if it needs it by another way', async () => {
  const lab = await openLab({ replace: 'create-first' });
  const a = (zone) => thing('a', { zone }, { lifecycle: { replace: 'delete-first' } });
  const middle = thing('middle', { value: output('a', 'value') });
  await lab.apply([a('x'), middle, thing('free', { within: output('a') }), thing('tied', { within: output('a') })]);

  const manifests = [a('y'), middle, thing('free'), thing('tied', { value: output('middle', 'value') })];
  const orders = (await lab.plan(manifests)).changes.map(({ address, order }) => [address, order]);
  expect(Object.fromEntries(orders)).toMatchObject({ [at('free')]: 'create-first', [at('tied')]: 'delete-first' });
  const calls = await lab.apply(manifests);
  expect(lab.cloud.pulledAway).toEqual([]);
  expect(calls.filter((call) => call.endsWith('free'))).toEqual(['create free', 'delete free']);
});
