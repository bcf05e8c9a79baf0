import {
  ConfigError,
  defineProvider,
  dependency,
  requiresReplace,
  ResourceFailedError,
  sensitive,
  TimeoutError,
  z,
} from 'holdfast';
import { ProviderHarness } from 'holdfast/testing';
import { describe, expect, test } from 'vitest';
import { idle, refusal } from './probe.js';

/** A provider whose calls are listed in `events`. */
function shop() {
  const events: string[] = [];
  const provider = defineProvider('shop', { configure: () => ({ region: 'eu' }) });
  const database = provider.resource('database', {
    config: z.object({ name: requiresReplace(z.string()), size: z.int().default(1) }),
    outputs: z.object({ host: z.string(), password: sensitive(z.string()) }),
    methods: (self) => ({ url: (user: string) => `${user}@${self.outputs.host}.${self.client.region}` }),
    async onCreate({ config, checkpoint }) {
      events.push(`create ${config.name}`);
      await checkpoint({ host: config.name });
      if (config.size > 100) throw new ConfigError('Too large.');
      return { host: config.name, password: 'the-password' };
    },
    onUpdate: ({ config, outputs }) => (events.push(`update ${config.name}`), outputs),
    onDelete: ({ outputs }) => events.push(`delete ${outputs.host}`),
  });
  const connect = async ({ config, log }) => {
    const db = await config.db.resolve();
    log.info(`With ${db.outputs.password}`);
    return { url: db.url(db.name) };
  };
  const app = provider.resource('app', {
    config: z.object({ db: dependency(database) }),
    outputs: z.object({ url: z.string() }),
    onCreate: connect,
    onUpdate: connect,
    onDelete: () => events.push('delete app'),
  });
  const ownerThat = (act, more = {}) =>
    provider.resource('stack', {
      config: z.looseObject({}),
      outputs: z.looseObject({}),
      onCreate: async (ctx) => ({ ...(await act(ctx)) }),
      onUpdate: async (ctx) => ({ ...(await act(ctx)) }),
      onDelete: () => events.push('delete stack'),
      ...more,
    });
  return { events, provider, database, app, ownerThat };
}

const one = { name: 'one', config: {} };
const main = { provider: 'shop', resource: 'database', name: 'main' };

describe('a dependency', () => {
  const outputs = { host: 'mock', password: 'mock-password' };

  test.each([
    ['field', {}, { db: { name: 'main', outputs } }],
    ['address', { db: main }, { 'shop/database/main': { outputs } }],
  ])('is mocked by its %s, with its methods and its secrets', async (_by, config, dependencies) => {
    const result = await new ProviderHarness().invokeCreate(shop().app, { name: 'one', config, dependencies });
    expect(result).toMatchObject({ outputs: { url: 'main@mock.eu' }, logs: [{ message: 'With (sensitive)' }] });
  });

  test('resolves to what the harness has created, and throws before that', async () => {
    const { app, database } = shop();
    const harness = new ProviderHarness();
    const invocation = { name: 'one', config: { db: main } };
    expect((await harness.invokeCreate(app, invocation)).error).toBeInstanceOf(ResourceFailedError);
    await harness.invokeCreate(database, { name: 'main', config: { name: 'real' } });
    expect((await harness.invokeCreate(app, invocation)).outputs).toEqual({ url: 'main@real.eu' });
  });

  test('on previousConfig resolves to what it was', async () => {
    const { provider, database } = shop();
    const sizes: number[] = [];
    const watcher = provider.resource('watcher', {
      ...idle,
      config: z.object({ dbs: z.array(dependency(database)) }),
      async onUpdate({ config, previousConfig }) {
        for (const { dbs } of [previousConfig, config]) sizes.push((await dbs[0]!.resolve()).config.size);
        return {};
      },
    });
    const harness = new ProviderHarness();
    await harness.invokeCreate(database, { name: 'main', config: { name: 'a' } });
    await harness.invokeCreate(watcher, { name: 'one', config: { dbs: [main] } });
    await harness.invokeUpdate(database, { name: 'main', config: { name: 'a', size: 2 } });
    await harness.invokeUpdate(watcher, { name: 'one', config: { dbs: [main] } });
    expect(sizes).toEqual([1, 2]);
  });

  test.each([
    [{}, /db is required/],
    [{ db: 'main' }, /db takes a whole shop\/database/],
    [{ db: { ...main, resource: 'app' } }, /shop\/app\/main is none/],
  ])('given as %j is refused', async (config, message) => {
    const { failure } = await new ProviderHarness().invokeCreate(shop().app, { name: 'one', config });
    expect(failure).toMatchObject(refusal(message, 'db'));
  });
});

describe('subresources', () => {
  /** An owner of one database, configured as the owner is, and of an app that uses it. */
  function stack(more = {}) {
    const { database, app, ownerThat, events } = shop();
    const type = ownerThat(async ({ subresources, config }) => {
      const db = await subresources.apply(database, { name: 'main', config: { name: 'a', ...config }, tags: ['data'] });
      const web = await subresources.apply(app, { name: 'web', config: { db } });
      return (await web.waitReady({ timeout: '1m' })).outputs;
    }, more);
    return { type, events };
  }

  test('really run, in the order of their dependencies, and are listed in the result', async () => {
    const result = await new ProviderHarness().invokeCreate(stack().type, one);
    expect(result.outputs).toEqual({ url: 'main@a.eu' });
    expect(result.subresources).toMatchObject([
      {
        address: 'shop/database/main',
        type: 'shop/database',
        name: 'main',
        action: 'apply',
        config: { name: 'a', size: 1 },
        tags: ['data'],
        owned: true,
      },
      { address: 'shop/app/web', config: { db: 'shop/database/main' } },
    ]);
  });

  test('are kept, updated or replaced as their config asks', async () => {
    const { type, events } = stack();
    const harness = new ProviderHarness();
    await harness.invokeCreate(type, one);
    await harness.invokeUpdate(type, one);
    await harness.invokeUpdate(type, { ...one, config: { size: 2 } });
    const { outputs } = await harness.invokeUpdate(type, { ...one, config: { name: 'b' } });
    expect(events).toEqual(['create a', 'update a', 'delete a', 'create b']);
    expect(outputs).toEqual({ url: 'main@b.eu' });
  });

  test.each([
    ['children-first', ['delete app', 'delete a', 'delete stack']],
    ['owner-first', ['delete stack', 'delete app', 'delete a']],
  ])('go with their owner, %s', async (cascade, order) => {
    const { type, events } = stack({ cascade });
    const harness = new ProviderHarness();
    await harness.invokeCreate(type, one);
    const { subresources } = await harness.invokeDelete(type, one);
    expect(events.slice(1)).toEqual(order);
    expect(subresources.map(({ action, name }) => `${action} ${name}`)).toEqual(['delete web', 'delete main']);
  });

  test('one that failed after a checkpoint fails its owner, and is deleted with it', async () => {
    const { type, events } = stack();
    const harness = new ProviderHarness();
    const { error } = await harness.invokeCreate(type, { ...one, config: { size: 101 } });
    expect(error).toMatchObject({ code: 'resource-failed', message: 'shop/database/main failed: Too large.' });
    await harness.invokeDelete(type, one);
    expect(events).toEqual(['create a', 'delete a', 'delete stack']);
  });

  test('can be mocked by type, and by address ahead of that', async () => {
    const { type, events } = stack();
    const byType = { 'shop/database': { outputs: { host: 'type' } } };
    const run = async (subresources) => (await new ProviderHarness({ subresources }).invokeCreate(type, one)).outputs;
    expect(await run(byType)).toEqual({ url: 'main@type.eu' });
    expect(await run({ ...byType, 'shop/database/main': { outputs: { host: 'address' } } })).toEqual({
      url: 'main@address.eu',
    });
    expect(events).toEqual([]);
  });

  test.each([
    [{ fail: 'No room.' }, ResourceFailedError, 'shop/app/web failed: No room.'],
    [{ timeout: true as const }, TimeoutError, 'shop/app/web was not ready in time.'],
  ])('the mock %j makes waitReady throw', async (mock, kind, message) => {
    const { error } = await new ProviderHarness({ subresources: { 'shop/app': mock } }).invokeCreate(stack().type, one);
    expect(error).toBeInstanceOf(kind);
    expect(error!.message).toBe(message);
  });

  test('a real one that is slow makes waitReady time out', async () => {
    const { provider, ownerThat } = shop();
    let finish;
    const finished = new Promise<object>((resolve) => (finish = resolve));
    const slow = provider.resource('slow', { ...idle, onCreate: () => finished });
    const type = ownerThat(async ({ subresources }) => (await subresources.apply(slow, one)).waitReady({ timeout: 1 }));
    const { error } = await new ProviderHarness().invokeCreate(type, one);
    finish({});
    expect(error).toMatchObject({ code: 'timeout', message: 'shop/slow/one was not ready within 1ms.' });
  });

  test('a failure that nobody waits for fails the owner, unless it is not owned', async () => {
    const { database, ownerThat } = shop();
    const type = ownerThat(
      async ({ subresources, config }) =>
        void (await subresources.apply(database, { name: 'main', config: { name: 'a' }, ...config })),
    );
    const run = (config) =>
      new ProviderHarness({ subresources: { 'shop/database': { fail: 'No.' } } }).invokeCreate(type, {
        ...one,
        config,
      });
    expect((await run({})).error).toBeInstanceOf(ResourceFailedError);
    expect((await run({ owned: false })).success).toBe(true);
  });

  test('live until they are deleted by name, and one that is not owned outlives the caller', async () => {
    const { database, ownerThat, events } = shop();
    const type = ownerThat(async ({ subresources, config }) => {
      for (const name of config.add ?? [])
        await (await subresources.apply(database, { name, config: { name }, owned: name !== 'free' })).waitReady();
      for (const name of config.drop ?? []) await subresources.delete(database, name);
      return { names: (await subresources.list()).map(({ name, state }) => `${name} ${state}`) };
    });
    const harness = new ProviderHarness();
    await harness.invokeCreate(type, { ...one, config: { add: ['a', 'b', 'free'] } });
    expect((await harness.invokeUpdate(type, { ...one, config: { drop: ['a', 'never'] } })).outputs).toEqual({
      names: ['b ready'],
    });
    await harness.invokeDelete(type, one);
    expect(events.slice(3)).toEqual(['delete a', 'delete b', 'delete stack']);
  });

  test("a bad config, a bad name and another owner's name are refused", async () => {
    const { database, ownerThat, events } = shop();
    const type = ownerThat(async ({ subresources, config }) => void (await subresources.apply(database, config)));
    const harness = new ProviderHarness();
    const run = async (name, config) => (await harness.invokeCreate(type, { name, config })).failure;
    expect(await run('one', { name: 'a', config: {} })).toMatchObject(
      refusal(/subresource shop\/database\/a is not valid: name is required/),
    );
    expect(await run('one', { name: '', config: { name: 'a' } })).toMatchObject(refusal(/name is not valid/));
    expect(await run('one', { name: 'a', config: { name: 'a' } })).toBeUndefined();
    expect(await run('two', { name: 'a', config: { name: 'a' } })).toMatchObject(refusal(/held by shop\/stack\/one/));
    expect(events).toEqual(['create a']);
  });
});
