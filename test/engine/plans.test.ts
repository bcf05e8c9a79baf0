import { ConfigError, defineProvider, unordered, z } from 'holdfast';
import { expect, test } from 'vitest';
import { at, defineThing, output, thing, thingConfig } from './cloud.js';
import { changesOf, refusal, useLabs } from './lab.js';

const openLab = useLabs();

test('scenario 17: what a server fills in, reorders or leaves out is no drift', async () => {
  const config = thingConfig.extend({
    ports: unordered(z.array(z.int())),
    labels: z.record(z.string(), z.string()),
    rules: z.array(z.string()),
    tier: z.string().optional(),
  });
  const lab = await openLab({
    config,
    onRead: () => ({ config: { ports: [443, 80], labels: { y: '2', x: '1' }, rules: null, tier: 'basic' } }),
  });
  const manifests = (ports) => [thing('a', { ports, labels: { x: '1', y: '2' }, rules: [] })];
  await lab.apply(manifests([80, 443]));
  expect(await lab.plan(manifests([80, 443]))).toMatchObject({ changes: [], unchanged: 1 });
  expect(await lab.apply(manifests([443, 80]))).toEqual([]);
});

test('scenario 17: a diff that survives its own update is reported, and not retried for ever', async () => {
  const lab = await openLab({ onRead: ({ config }) => ({ config: { value: config.value.toUpperCase() } }) });
  const manifests = [thing('a', { value: 'lower' })];
  await lab.apply(manifests);
  expect(await lab.apply(manifests)).toEqual(['update a']);
  expect(await lab.plan(manifests)).toMatchObject({
    changes: [],
    warnings: [{ message: expect.stringContaining('value still differed') }],
  });
});

test('scenario 18: an unknown value may replace, and does not when it proves unchanged', async () => {
  const lab = await openLab();
  const manifests = (value) => [thing('a', { value }), thing('b', { within: output('a') }), thing('c', { value })];
  await lab.apply(manifests('1'));
  const plan = await lab.plan(manifests('2'));
  expect(changesOf(plan).sort()).toEqual(['replace b?', 'update a', 'update c']);
  expect(plan.changes.find(({ address }) => address === at('b')).fields).toMatchObject([
    { after: '(known after apply)', unknown: true, replaces: true },
  ]);
  expect((await lab.apply(manifests('2'))).sort()).toEqual(['update a', 'update c']);
});

test('scenario 19: a plan does what it showed, or is refused as stale', async () => {
  const lab = await openLab();
  const [first, second] = [
    await lab.draft([thing('a', { value: '1' })]),
    await lab.draft([thing('a', { value: '2' }), thing('b')]),
  ];
  await lab.runner.execute(first);
  expect(await refusal(lab.runner.execute(second))).toMatchObject([{ code: 'stale-plan' }]);
  expect(await refusal(lab.runner.execute(first))).toMatchObject([{ code: 'stale-plan' }]);
  expect([lab.cloud.calls, await lab.states()]).toEqual([['create a'], { a: 'ready' }]);
});

test('a plan is stale once a resource that it does not show has come to use what it changes', async () => {
  const lab = await openLab();
  await lab.apply([thing('a', { zone: 'x' })]);
  const plan = await lab.draft([thing('a', { zone: 'y' })]);
  await lab.apply([thing('b', { within: output('a') })], { scope: 'other' });
  expect(await refusal(lab.runner.execute(plan))).toMatchObject([{ code: 'stale-plan' }]);
});

test('scenario 22: an object deleted behind our back is reported, made again, and no obstacle to destroy', async () => {
  const lab = await openLab();
  const manifests = [thing('a'), thing('b', { uses: [output('a')] })];
  const lose = () => lab.cloud.objects.delete(lab.cloud.find('a').id);
  await lab.apply(manifests);
  lose();
  expect((await lab.drift()).changes[0]).toMatchObject({
    address: at('a'),
    action: 'create',
    reasons: ['it no longer exists'],
  });
  expect(await lab.apply(manifests, { refresh: false })).toEqual([]);
  expect(await lab.apply(manifests)).toEqual(['create a', 'update b']);
  lose();
  expect((await lab.destroy()).status).toBe('succeeded');
  expect(await lab.states()).toEqual({});
});

test('drift is repaired from the stored declarations, also in subresources, but not in ignored fields', async () => {
  const lab = await openLab();
  const { cloud } = lab;
  const lax = (value) => thing('b', { value }, { lifecycle: { ignore: ['value'] } });
  await lab.apply([thing('a', { value: '1', children: [{ name: 'child', config: { value: '1' } }] }), lax('1')]);
  for (const object of cloud.objects.values()) object.value = 'edited';
  expect((await lab.drift()).changes.find(({ address }) => address === at('a')).fields[0]).toEqual({
    path: 'value',
    before: 'edited',
    after: '1',
    drift: true,
  });

  expect((await lab.repair()).status).toBe('succeeded');
  expect(['a', 'child', 'b'].map((name) => cloud.find(name).value)).toEqual(['1', '1', 'edited']);
  expect((await lab.drift()).changes).toEqual([]);
  expect(await lab.apply([lax('2')])).toEqual([]);
});

test('a changed output reaches stored dependents, and stops where inputs come out equal', async () => {
  const lab = await openLab();
  await lab.apply([thing('a', { value: '1' })]);
  await lab.apply(
    [
      thing('b', { value: output('a', 'value') }),
      thing('c', { value: output('b', 'value') }),
      thing('d', { uses: [output('c')] }),
    ],
    { scope: 'other' },
  );
  expect(changesOf(await lab.plan([thing('a', { value: '2' })]))).toEqual([
    'update a',
    'update b?',
    'update c?',
    'update d?',
  ]);
  expect(await lab.apply([thing('a', { value: '2' })])).toEqual(['update a', 'update b', 'update c']);
  expect(lab.cloud.find('c').value).toBe('2');
});

test('tags and policy are stored with no call and no run', async () => {
  const lab = await openLab();
  await lab.apply([thing('a')]);
  expect(await lab.attempt([thing('a', {}, { tags: ['team:web'], lifecycle: { attempts: 2 } })])).toMatchObject({
    run: null,
  });
  expect((await lab.get('a')).tags).toEqual(['team:web']);
});

test('targets and tags bring in what they need, and an exclusion leaves out what needs it', async () => {
  const lab = await openLab();
  const manifests = (value) => [
    thing('a', { value }),
    thing('b', { value: output('a', 'value') }, { tags: ['web'] }),
    thing('c', { value }),
  ];
  expect(changesOf(await lab.plan(manifests('1'), { targets: [at('b')] }))).toEqual(['create a', 'create b']);
  expect(changesOf(await lab.plan(manifests('1'), { tags: ['web'] }))).toEqual(['create a', 'create b']);
  expect(changesOf(await lab.plan(manifests('1'), { exclude: [at('a')] }))).toEqual(['create c']);
  expect(await refusal(lab.plan(manifests('1'), { targets: [at('x')] }))).toMatchObject([{ code: 'unknown-resource' }]);

  await lab.apply(manifests('1'));
  expect((await lab.apply(manifests('2'), { exclude: [at('b')] })).sort()).toEqual(['update a', 'update c']);
  expect(await lab.apply(manifests('2'))).toEqual(['update b']);
});

test('onPlan can force a replacement, give outputs in advance, warn and refuse', async () => {
  const lab = await openLab({
    onPlan({ config, previousConfig }) {
      if (config.value === 'bad') throw new ConfigError('Not that.', { field: 'value' });
      const shrinks = previousConfig?.value.length > config.value?.length;
      return {
        outputs: { value: config.value },
        ...(shrinks && { replace: 'it cannot shrink', warnings: ['Data is lost.'] }),
      };
    },
  });
  const manifests = (value) => [thing('a', { value }), thing('b', { zone: output('a', 'value') })];
  await lab.apply(manifests('long'));
  expect(changesOf(await lab.plan(manifests('longer')))).toEqual(['update a', 'replace b']);
  expect(await lab.plan(manifests('s'))).toMatchObject({
    changes: [{ action: 'replace', reasons: ['it cannot shrink'] }, {}],
    warnings: [{ message: 'Data is lost.' }],
  });
  expect(await refusal(lab.plan(manifests('bad')))).toMatchObject([{ code: 'plan-refused' }]);
  expect(await lab.apply(manifests('s'))).toEqual(['delete b', 'delete a', 'create a', 'create b']);
});

function withData(cloud) {
  const provider = defineProvider('cloud');
  const definition = { config: z.object({ id: z.string() }), outputs: z.object({ value: z.string() }) };
  return [
    defineThing(cloud, {}, provider),
    provider.dataSource('lookup', {
      ...definition,
      onRead: ({ config }) => ({ value: cloud.objects.get(config.id).value }),
    }),
    provider.function('twice', { parameters: [z.string()], returns: z.string(), run: (text) => text + text }),
  ];
}
const lookup = (id) => ({ provider: 'cloud', resource: 'data.lookup', name: 'found', config: { id } });
const found = '${cloud/data.lookup/found.outputs.value}';

test('a data source with known inputs is read while planning, each time', async () => {
  const lab = await openLab(withData);
  lab.cloud.objects.set('x', { name: 'x', value: '1', uses: [] });
  const manifests = [lookup('x'), thing('a', { value: { $fn: 'cloud/twice', args: [found] } })];
  expect((await lab.plan(manifests)).changes[0].fields).toContainEqual({ path: 'value', after: '11' });
  await lab.apply(manifests);
  expect(await lab.attempt(manifests)).toMatchObject({ run: null });
  lab.cloud.objects.get('x').value = '2';
  expect(await lab.apply(manifests)).toEqual(['update a']);
  expect(lab.cloud.find('a').value).toBe('22');
});

test('a data source that waits for a change is read during the run', async () => {
  const lab = await openLab(withData);
  const manifests = (value) => [
    thing('a', { value }),
    lookup(output('a')),
    thing('b', { value: { $fn: 'upper', args: [found] } }),
  ];
  expect((await lab.plan(manifests('x'))).reads).toEqual(['cloud/data.lookup/found']);
  for (const value of ['x', 'y']) {
    await lab.apply(manifests(value));
    expect(lab.cloud.find('b').value).toBe(value.toUpperCase());
  }
  await lab.destroy();
  expect(await lab.states()).toEqual({});
});

test('calls that arrive together are served in batches, and each item succeeds or fails alone', async () => {
  const batches = { create: [], read: [] };
  const lab = await openLab({
    createBatch: (all) => (
      batches.create.push(all.length),
      all.map(({ name }) => (name === 'n3' ? new ConfigError('No.') : { id: name, value: '', children: [] }))
    ),
    readBatch: (all) => (batches.read.push(all.length), all.map(({ name }) => (name === 'n4' ? undefined : {}))),
  });
  const manifests = Array.from({ length: 20 }, (_, index) => thing(`n${index}`));
  const { resources } = await lab.attempt(manifests);
  expect(resources.filter(({ state }) => state !== 'ready').map(({ address }) => address)).toEqual([at('n3')]);
  expect(changesOf(await lab.plan(manifests))).toEqual(['create n3', 'create n4']);
  expect([batches.create.reduce((sum, size) => sum + size), batches.read]).toEqual([20, [19]]);
});
