import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { ConfigError, defineProvider, dependency, ProviderError, sensitive, z } from 'holdfast';
import * as holdfast from 'holdfast/providers/holdfast';
import { checkProvider, formatReport, toJUnit } from 'holdfast/testing';
import { describe, expect, test } from 'vitest';
import { KEY, widgets } from './widgets.js';

const stepsThat = (status, report) =>
  report.examples.flatMap(({ steps }) => steps.filter((one) => one.status === status).map(({ step }) => step));
const fail = (error) => () => Promise.reject(error);
const idle = { outputs: z.object({}), onCreate: () => ({}), onUpdate: () => ({}), onDelete() {} };
/** Has the create do something more, and add what that returns to its outputs. */
const alsoOnCreate = (more) => (sound) => ({
  onCreate: async (ctx) => ({ ...(await sound.onCreate(ctx)), ...(await more(ctx)) }),
});
const withExample = (example) => (sound) => ({ examples: [{ ...sound.examples[0], ...example }] });

test('a sound type passes every step, and leaves nothing', async () => {
  const { check, cloud } = widgets();
  const report = await check();
  expect(report).toMatchObject({ passed: true, failures: [] });
  expect(formatReport(report)).toBe(
    'acme/widget: Small\n' +
      '  ok   example, create, create again, read, plan, update, update without a change, import, delete, ' +
      'read after delete, delete again, clean up, secrets\n\n' +
      'Steps: 13 passed, 0 failed, 0 skipped.\n',
  );
  expect(cloud.size).toBe(0);
});

let counter = 0;

// What is wrong, the first step to fail, its message, and the flaw.
const FLAWS: [string, string, RegExp, (sound, cloud) => object][] = [
  [
    'an invalid example',
    'example',
    /size must be a number/,
    withExample({ config: { label: 'a', size: 'big', key: KEY } }),
  ],
  ['an invalid update', 'example', /sise is not a known field/, withExample({ update: { sise: 2 } })],
  ['an update that is none', 'update', /changes nothing/, withExample({ update: { size: 1 } })],
  ['an update that replaces', 'update', /would replace/, withExample({ update: { label: 'Nut' } })],
  ['a create that fails half way', 'create', /quota/, alsoOnCreate(fail(new Error('Over quota.')))],
  ['a create with invalid outputs', 'create', /not JSON.*may exist/, alsoOnCreate(() => ({ at: new Date() }))],
  [
    'a create that never returns',
    'create',
    /did not finish within/,
    (sound) => ({ ...alsoOnCreate(() => new Promise(() => {}))(sound), timeout: 1000 }),
  ],
  [
    'a false forecast',
    'create',
    /onPlan foretold.*id was "w-0", then "w-1"/,
    () => ({ onPlan: () => ({ outputs: { id: 'w-0' } }) }),
  ],
  [
    'a create that makes a duplicate',
    'create again',
    /id was "w-1", then "w-2".*duplicate/,
    (sound) => ({ onCreate: (ctx) => sound.onCreate({ ...ctx, checkpointed: undefined }) }),
  ],
  [
    'a create that trips over its own object',
    'create again',
    /already exists/,
    (sound, cloud) => ({
      onCreate: (ctx) => (cloud.size > 0 ? fail(new ConfigError('It already exists.'))() : sound.onCreate(ctx)),
    }),
  ],
  ['a read that finds nothing', 'read', /not found after the create/, () => ({ onRead() {} })],
  ['a read of the wrong shape', 'read', /onRead must return/, () => ({ onRead: () => ({ size: 1 }) })],
  [
    'a read in another form than the config',
    'read',
    /never settles: label was "Bolt", then "bolt"/,
    (sound) => ({ onRead: (ctx) => sound.onRead(ctx) && { config: { label: ctx.config.label.toLowerCase() } } }),
  ],
  [
    'a read that gives a secret as asterisks',
    'read',
    /never settles: key \(sensitive\) changed/,
    (sound) => ({ onRead: (ctx) => sound.onRead(ctx) && { config: { key: '****' } } }),
  ],
  [
    'a read with unstable outputs',
    'read',
    /other outputs: seen was not set, then \d+/,
    (sound) => ({ onRead: (ctx) => sound.onRead(ctx) && { outputs: { seen: ++counter } } }),
  ],
  [
    'a default that is new each time',
    'plan',
    /never settles: nonce was/,
    (sound) => ({
      config: sound.config.extend({ nonce: z.string().default(randomUUID) }),
      idempotentCreate: false,
    }),
  ],
  [
    'an update that does nothing',
    'update',
    /after the update shows drift.*size was 2, then 1/,
    () => ({ onUpdate: ({ outputs }) => outputs }),
  ],
  [
    'an update that changes the identity',
    'update',
    /changed its identity/,
    () => ({ identity: ({ config }) => `${config.size}` }),
  ],
  [
    'an update with unstable outputs',
    'update without a change',
    /other outputs: revision was \d+, then \d+/,
    (sound) => ({ onUpdate: (ctx) => ({ ...sound.onUpdate(ctx), revision: ++counter }) }),
  ],
  [
    'an update that needs a change',
    'update without a change',
    /No updates/,
    (sound) => ({
      onUpdate: (ctx) => (ctx.changed.length > 0 ? sound.onUpdate(ctx) : fail(new Error('No updates.'))()),
    }),
  ],
  ['an import that finds nothing', 'import', /found nothing for the id "w-1"/, () => ({ onImport() {} })],
  [
    'an import with a wrong field',
    'import',
    /differs from what was applied: size was 2, then 7/,
    (_, cloud) => ({ onImport: ({ id }) => ({ config: { ...cloud.get(id), size: 7 }, outputs: { id } }) }),
  ],
  [
    'an import that leaves a field to its default',
    'import',
    /after the import shows drift.*size was 5, then 2/,
    (sound, cloud) => ({
      config: sound.config.extend({ size: z.int().default(5) }),
      onImport: ({ id }) => ({ config: { ...cloud.get(id), size: undefined }, outputs: { id } }),
    }),
  ],
  ['a read that never says "gone"', 'read after delete', /still found/, () => ({ onRead: () => ({}) })],
  [
    'a delete that needs its object',
    'delete again',
    /404/,
    (_, cloud) => ({ onDelete: ({ outputs }) => cloud.delete(outputs.id) || fail(new Error('404'))() }),
  ],
  [
    'a secret in an output',
    'secrets',
    /in the output url, which is not marked/,
    alsoOnCreate(({ config }) => ({ url: `https://a/?k=${config.key}` })),
  ],
  [
    'a secret in base64',
    'secrets',
    /in the output auth/,
    alsoOnCreate(({ config }) => ({ auth: btoa(`me:${config.key}`) })),
  ],
  [
    'a secret in the log',
    'secrets',
    /in a log line of acme\/widget/,
    alsoOnCreate(({ log, config }) => log.debug('Sending', { config })),
  ],
  [
    'a secret in a progress line',
    'secrets',
    /in a progress line/,
    alsoOnCreate(({ progress, config }) => progress(config.key)),
  ],
  ['a secret on the console', 'secrets', /in a log line/, alsoOnCreate(({ config }) => console.log(config))],
  ['a secret in the identity', 'secrets', /in the identity/, () => ({ identity: ({ config }) => config.key })],
  [
    'a secret that is logged before it is returned',
    'secrets',
    /in a log line/,
    (sound) => ({
      outputs: z.object({ id: z.string(), pin: sensitive(z.string()).optional() }),
      ...alsoOnCreate(({ log }) => (log.info('Made pin-2'), { pin: 'pin-2' }))(sound),
    }),
  ],
  [
    'a password that is not marked',
    'secrets',
    /The output adminPassword is named like a secret/,
    alsoOnCreate(() => ({ adminPassword: 'abc' })),
  ],
];

test.each(FLAWS)('%s fails at "%s", and still leaves nothing', async (_what, step, message, flaw) => {
  // An output that only the create gives would fail the import first.
  const { check, cloud } = widgets((sound, all) => ({
    ...(step === 'secrets' && { onImport: undefined }),
    ...flaw(sound, all),
  }));
  const report = await check();
  const failed = report.examples[0]!.steps.find(({ status }) => status === 'failed');
  expect(failed).toMatchObject({ step, message: expect.stringMatching(message) });
  expect(report.passed).toBe(false);
  expect(cloud.size).toBe(0);
  expect(JSON.stringify(report)).not.toContain(KEY);
});

test('a delete that does nothing is found out, and one that fails names what is left', async () => {
  const lazy = await widgets(() => ({ onDelete() {} })).check();
  expect(lazy.failures).toEqual([expect.stringMatching(/read after delete: .*deleted by hand/)]);

  const stuck = await widgets(() => ({ onDelete: fail(new ConfigError('It is locked.')) })).check();
  expect(stuck.failures).toEqual([
    'acme/widget (Small), delete: It is locked.',
    'acme/widget (Small), clean up: acme/widget/conformance-1 (w-1) could not be deleted: It is locked.',
  ]);
});

test('a secret in an error is masked in the report, and is a finding', async () => {
  const report = await widgets(() => ({ onUpdate: fail(new Error(`Bad key ${KEY}`)) })).check();
  expect(report.failures).toContain('acme/widget (Small), update: Bad key (sensitive)');
  expect(report.failures.at(-1)).toMatch(/A secret is in the error in "update"/);
  expect(formatReport(report) + toJUnit(report)).not.toContain(KEY);
});

test("a create that is refused does not lead to a delete of somebody else's object", async () => {
  let deletes = 0;
  const { check } = widgets(() => ({ onCreate: fail(new ConfigError('Taken.')), onDelete: () => ++deletes }));
  expect(stepsThat('failed', await check())).toEqual(['create']);
  expect(deletes).toBe(0);
});

describe('what is no fault', () => {
  test('a passing failure, after which the same key and the checkpoint are given again', async () => {
    const seen: unknown[][] = [];
    const { check } = widgets(
      alsoOnCreate(({ attempt, idempotencyKey, checkpointed }) => {
        seen.push([attempt, idempotencyKey, checkpointed]);
        if (attempt === 1) throw new ProviderError('Busy.', { retryAfter: 1 });
      }),
    );
    expect((await check()).failures).toEqual([]);
    const key = seen[0]![1];
    expect(seen).toEqual([
      [1, key, undefined],
      [2, key, { id: 'w-1' }],
      [3, key, { id: 'w-1' }],
    ]);
  });

  test('an object that shows late, within visibleWithin', async () => {
    let reads = 0;
    const late = (sound) => ({ visibleWithin: '1m', onRead: (ctx) => (++reads > 1 ? sound.onRead(ctx) : undefined) });
    expect((await widgets(late).check()).failures).toEqual([]);
  });

  test('a create that says it is not idempotent, and a step that the example skips', async () => {
    const { check, cloud } = widgets((sound) => ({
      ...withExample({ skip: { 'read after delete': 'the API has a bin', delete: 'no step can skip this' } })(sound),
      idempotentCreate: false,
      onRead: () => ({}),
    }));
    const report = await check();
    expect(report.passed).toBe(true);
    expect(stepsThat('skipped', report)).toEqual(['create again', 'read after delete']);
    expect(formatReport(report)).toContain('skip read after delete: the API has a bin');
    expect(cloud.size).toBe(0);
  });

  test("a password that is also the user's name", async () => {
    const settings = z.object({ user: z.string(), password: sensitive(z.string()) });
    const owned = defineProvider('db', { config: settings, configure: (config) => config }).resource('owned', {
      ...idle,
      examples: [{ config: {} }],
      config: z.object({}),
      outputs: z.object({ owner: z.string() }),
      onCreate: ({ client }) => ({ owner: client.password }),
      onUpdate: ({ outputs }) => outputs,
    });
    const check = (user) => checkProvider({ owned }, { settings: { db: { user, password: 'postgres' } } });
    expect((await check('postgres')).failures).toEqual([]);
    expect((await check('admin')).failures).toEqual([expect.stringContaining('A secret is in the output owner')]);
  });
});

describe('what an example needs', () => {
  const reference = { provider: 'acme', resource: 'widget', name: 'part' };

  function machines(config) {
    const { provider, widget, cloud } = widgets();
    const seen: unknown[] = [];
    const machine = provider.resource('machine', {
      ...idle,
      examples: [{ config }],
      config: z.object({ part: dependency(widget), note: z.string().optional() }),
      async onDelete({ config }) {
        seen.push([cloud.get((await config.part.resolve()).outputs.id)?.label, config.note]);
      },
    });
    return { cloud, seen, check: (more = {}) => checkProvider({ machine, widget }, { types: ['machine'], ...more }) };
  }

  test("is made from its type's first example, and outlives it", async () => {
    const { check, cloud, seen } = machines({ part: reference, note: 'Has ${acme/widget/part.outputs.id}' });
    expect((await check()).failures).toEqual([]);
    expect(seen[0]).toEqual(['Bolt', 'Has w-1']);
    expect(cloud.size).toBe(0);
  });

  test('or from the given manifests, which may use other providers', async () => {
    const { check, cloud, seen } = machines({ part: reference });
    const manifests = [
      { ...reference, config: { label: 'Nut', size: 1, key: '${holdfast/password/key.outputs.value}' } },
      { provider: 'holdfast', resource: 'password', name: 'key', config: {} },
    ];
    expect((await check({ manifests, providers: [holdfast] })).failures).toEqual([]);
    expect(seen[0]).toEqual(['Nut', undefined]);
    expect(cloud.size).toBe(0);
  });

  test('is named when it cannot be made', async () => {
    const unknown = await machines({ part: { ...reference, resource: 'gadget' } }).check();
    expect(unknown.failures).toEqual([expect.stringContaining('has no type "gadget"')]);
    const manifests = [{ ...reference, config: {} }];
    const invalid = await machines({ part: reference }).check({ manifests });
    expect(invalid.failures).toEqual([expect.stringMatching(/acme\/widget\/part is needed first.*label is required/)]);
    const circular = [
      { ...reference, depends_on: ['acme/widget/other'] },
      { ...reference, name: 'other', depends_on: ['acme/widget/part'] },
    ];
    expect((await machines({ part: reference }).check({ manifests: circular })).failures).toEqual([
      expect.stringContaining('cycle'),
    ]);
  });
});

test.each([false, true])('subresources are deleted, owned or not, when their owner fails: %s', async (fails) => {
  const { provider, widget, cloud } = widgets();
  const make = async ({ subresources }) => {
    for (const owned of [true, false]) {
      const handle = await subresources.apply(widget, {
        name: `${owned}`,
        owned,
        config: { label: 'a', size: 1, key: KEY },
      });
      await handle.waitReady();
    }
    expect(cloud.size).toBe(2);
    if (fails) throw new Error('Too late.');
    return {};
  };
  const kit = provider.resource('kit', {
    ...idle,
    examples: [{ config: {} }],
    config: z.object({}),
    onCreate: make,
    onUpdate: make,
  });
  expect((await checkProvider({ kit })).failures).toEqual(fails ? ['acme/kit (Example 1), create: Too late.'] : []);
  expect(cloud.size).toBe(0);
});

test('a data source must give the same twice', async () => {
  const source = (onRead) =>
    defineProvider('acme').dataSource('now', {
      examples: [{ config: {} }],
      config: z.object({}),
      outputs: z.object({ at: z.int() }),
      onRead,
    });
  expect((await checkProvider({ now: source(() => ({ at: 1 })) })).passed).toBe(true);
  expect((await checkProvider({ now: source(() => ({ at: ++counter })) })).failures).toEqual([
    expect.stringMatching(/read again: A second read returned other outputs: at was/),
  ]);
});

test('a check that is stopped cleans up, removes its folder, and does not pass', async () => {
  const stop = new AbortController();
  let root;
  const { check, cloud } = widgets(alsoOnCreate(({ project }) => ((root = project.root), stop.abort())));
  const report = await check({ signal: stop.signal });
  expect(stepsThat('passed', report)).toEqual(['example', 'create', 'clean up', 'secrets']);
  expect(report).toMatchObject({ passed: false, failures: ['The check was stopped before its end.'] });
  expect([cloud.size, existsSync(root)]).toEqual([0, false]);
});

test('a module without examples does not pass, and bad options are refused before any call', async () => {
  const report = await widgets(() => ({ examples: undefined })).check();
  expect(report.passed).toBe(false);
  expect(formatReport(report)).toMatch(/skip example: it has no examples[^]*Nothing was checked/);
  expect(toJUnit(report)).toContain('tests="2" failures="1" skipped="1"');

  await expect(widgets().check({ types: ['wigdet'] })).rejects.toMatchObject({ hint: 'Did you mean "widget"?' });
  await expect(widgets().check({ manifests: [{ provider: 'acme' }] })).rejects.toMatchObject({ code: 'bad-input' });
});

test("the provider's text stays text in both reports", async () => {
  const report = await widgets((sound) => ({
    ...withExample({ title: 'A "<b>" & more' })(sound),
    onImport: fail(new ConfigError('</failure>\u001b[2J\0', { hint: 'One\ntwo' })),
  })).check();
  expect(formatReport(report)).toContain('FAIL import: </failure>\uFFFD[2J\uFFFD\n       One\n       two\n');
  const xml = toJUnit(report).replace(/ time="[\d.]+"/g, '');
  expect(xml).toContain('<testsuites name="holdfast provider check" tests="13" failures="1" skipped="0">');
  expect(xml).toContain(
    '<testcase classname="acme/widget: A &#34;&#60;b&#62;&#34; &#38; more" name="import">' +
      '<failure message="&#60;/failure&#62;\uFFFD[2J\uFFFD">&#60;/failure&#62;\uFFFD[2J\uFFFD&#10;One&#10;two</failure></testcase>',
  );
});
