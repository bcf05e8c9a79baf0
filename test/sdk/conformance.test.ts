import { existsSync } from 'node:fs';
import { ConfigError, defineProvider, dependency, ProviderError, sensitive, z } from 'holdfast';
import * as holdfast from 'holdfast/providers/holdfast';
import { checkProvider, formatReport, toJUnit } from 'holdfast/testing';
import { describe, expect, test } from 'vitest';
import { idle } from './probe.js';
import { alsoOnCreate, fail, KEY, widgets, withExample } from './widgets.js';

const stepsThat = (status, report) =>
  report.examples.flatMap(({ steps }) => steps.filter((one) => one.status === status).map(({ step }) => step));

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
  let counter = 0;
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
