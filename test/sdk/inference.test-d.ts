import {
  defineProvider,
  dependency,
  fromEnv,
  immutable,
  requiresReplace,
  sensitive,
  strict,
  unordered,
  z,
  type InstanceOf,
} from 'holdfast';
import { ProviderHarness } from 'holdfast/testing';
import { expectTypeOf, test } from 'vitest';

const shop = defineProvider('shop', {
  config: z.object({ region: z.string().default('eu'), token: fromEnv('TOKEN', sensitive(z.string())) }),
  configure: async (config) => ({ ...config, ping: (times: number) => `${times}` }),
});
type Client = { region: string; token: string; ping: (times: number) => string };

const database = shop.resource('database', {
  config: z.object({ size: z.int().default(10), name: z.string(), key: fromEnv('KEY', z.string()) }),
  outputs: z.object({ host: z.string(), port: z.int().default(5432), state: z.enum(['up', 'down']) }),
  methods: (self) => ({ url: (user: string) => `${user}@${self.outputs.host}/${self.client.region}` }),
  onCreate: ({ config }) => ({ host: config.name, state: 'up' }),
  onUpdate: async ({ outputs }) => ({ ...outputs, state: 'down' }),
  onDelete() {},
});

const idle = { outputs: z.object({}), onCreate: () => ({}), onUpdate: () => ({}), onDelete() {} };

test('each method gets parsed config, recorded outputs and the client', () => {
  type Config = { size: number; hosts: string[]; note?: string | undefined };
  type Outputs = { id: string; port: number };
  shop.resource('app', {
    config: z.object({
      size: z.int().default(1),
      hosts: z.string().transform((text) => text.split(',')),
      note: z.string().optional(),
    }),
    outputs: z.object({ id: z.string(), port: z.int().default(80) }),
    async onCreate(ctx) {
      expectTypeOf(ctx.config).toEqualTypeOf<Config>();
      expectTypeOf(ctx.client).toEqualTypeOf<Client>();
      expectTypeOf(ctx.checkpointed).toEqualTypeOf<Partial<Outputs> | undefined>();
      await ctx.checkpoint({ id: 'a' });
      return { id: 'a' };
    },
    onUpdate(ctx) {
      expectTypeOf(ctx.previousConfig).toEqualTypeOf<Config>();
      expectTypeOf(ctx.changed).toEqualTypeOf<('size' | 'hosts' | 'note')[]>();
      return ctx.outputs;
    },
    onDelete: (ctx) => expectTypeOf(ctx.outputs).toEqualTypeOf<Outputs>(),
    onRead: ({ outputs }) => (outputs.port > 0 ? { config: { size: 2, note: null } } : undefined),
    onImport: ({ id }) => ({ config: { hosts: 'a,b' }, outputs: { id } }),
    onPlan(ctx) {
      expectTypeOf(ctx.config).toEqualTypeOf<Partial<Config>>();
      return { outputs: { port: 80 }, replace: 'why' };
    },
    identity: (self) => self.outputs.id,
    createBatch: (all) => all.map(({ config }) => (config.size > 1 ? new Error('full') : { id: 'a' })),
    readBatch: async (all) => all.map(({ outputs }) => ({ outputs })),
  });
});

test('literals keep their type in all that a method returns', () => {
  shop.resource('lamp', {
    config: z.object({ colour: z.enum(['red', 'green']) }),
    outputs: z.object({ state: z.enum(['on', 'off']), parts: z.array(z.object({ kind: z.literal('bulb') })) }),
    onCreate: () => ({ state: 'on', parts: [] }),
    async onUpdate({ config }) {
      if (config.colour === 'red') return { state: 'off', parts: [] };
      return { state: 'on', parts: [{ kind: 'bulb' }] };
    },
    onDelete() {},
    onRead: async ({ name }) => (name ? { config: { colour: 'red' }, outputs: { state: 'on' } } : undefined),
    onImport: ({ id }) => (id ? { config: { colour: 'red' }, outputs: { state: 'on', parts: [] } } : undefined),
    onPlan: ({ name }) => ({ outputs: { state: 'on' }, warnings: [name] }),
    createBatch: ([first]) => [first ? { state: 'on', parts: [] } : new Error('none')],
  });
  shop.dataSource('lamp', {
    config: z.object({}),
    outputs: z.object({ state: z.enum(['on', 'off']) }),
    onRead: ({ name }) => ({ state: name ? 'on' : 'off' }),
  });
  shop.function('state', {
    parameters: [z.int()],
    returns: z.enum(['on', 'off']),
    run: (volts) => (volts ? 'on' : 'off'),
  });
});

test('a whole-object validator or transform keeps inference', () => {
  shop.resource('range', {
    ...idle,
    config: z
      .object({ from: z.int(), to: z.int() })
      .refine(({ from, to }) => from < to)
      .transform(({ from, to }) => ({ length: to - from })),
    onDelete: ({ config }) => expectTypeOf(config).toEqualTypeOf<{ length: number }>(),
  });
});

test('without configure there is no client', () => {
  defineProvider('bare').resource('thing', {
    ...idle,
    config: z.object({}),
    onDelete: ({ client }) => expectTypeOf(client).toEqualTypeOf<undefined>(),
  });
});

test('a dependency resolves to its type, with its methods', () => {
  shop.resource('app', {
    ...idle,
    config: z.object({
      db: dependency(database),
      replicas: z.array(dependency(database)),
      spare: requiresReplace(dependency(database)).optional(),
    }),
    async onDelete({ config }) {
      const db = await config.db.resolve();
      expectTypeOf(db.outputs).toEqualTypeOf<{ host: string; port: number; state: 'up' | 'down' }>();
      expectTypeOf(db.config).toEqualTypeOf<{ size: number; name: string; key: string }>();
      expectTypeOf(db.url).toEqualTypeOf<(user: string) => string>();
      expectTypeOf(await config.replicas[0]?.resolve()).toEqualTypeOf<InstanceOf<typeof database> | undefined>();
      expectTypeOf(await config.spare?.resolve()).toEqualTypeOf<InstanceOf<typeof database> | undefined>();
    },
  });
});

test('a subresource takes its input type, and a dependency, a handle or an instance', () => {
  const app = shop.resource('app', { ...idle, config: z.object({ db: dependency(database) }) });
  shop.resource('stack', {
    ...idle,
    config: z.object({ shared: dependency(database) }),
    async onCreate({ config, subresources }) {
      const handle = await subresources.apply(database, { name: 'a', config: { name: 'a' } });
      const instance = await handle.waitReady({ timeout: '2m' });
      expectTypeOf(instance.url('me')).toBeString();
      for (const db of [handle, instance, config.shared]) await subresources.apply(app, { name: 'a', config: { db } });
      return {};
    },
  });
});

test('marks keep the type, in any order with optional, default and describe', () => {
  const config = z.object({
    a: sensitive(requiresReplace(strict(z.string()))).min(1),
    b: immutable(z.int().optional()).describe('b'),
    c: immutable(z.int().describe('c')).optional(),
    d: unordered(z.array(z.string()).default([])),
    e: sensitive(unordered(z.array(z.string()))).default([]),
    f: fromEnv('F', sensitive(z.int())),
    g: strict(fromEnv('G', z.boolean().default(true))).describe('g'),
    h: fromEnv('H', z.string().optional()),
    i: fromEnv('I', z.string()).optional(),
    j: fromEnv('J', z.string()).default('j'),
    k: unordered(fromEnv('K', z.array(z.int()).optional())),
  });
  expectTypeOf(config.parse({})).toEqualTypeOf<{
    a: string;
    b?: number | undefined;
    c?: number | undefined;
    d: string[];
    e: string[];
    f: number;
    g: boolean;
    h?: string | undefined;
    i?: string | undefined;
    j: string;
    k?: number[] | undefined;
  }>();
  expectTypeOf({ a: 'the only field that must be given' }).toExtend<z.input<typeof config>>();
});

test('data sources and functions are inferred too', () => {
  shop.dataSource('regions', {
    config: z.object({ prefix: z.string().default('') }),
    outputs: z.object({ names: z.array(z.string()) }),
    onRead({ config, client }) {
      expectTypeOf(config).toEqualTypeOf<{ prefix: string }>();
      return { names: [client.ping(1)] };
    },
  });
  shop.function('repeat', {
    parameters: [z.string(), z.int()],
    rest: z.boolean(),
    returns: z.string(),
    run(text, times, ...flags) {
      expectTypeOf(flags).toEqualTypeOf<boolean[]>();
      return text.repeat(times);
    },
  });
});

test("the harness returns the type's outputs", async () => {
  const { outputs } = await new ProviderHarness().invokeCreate(database, { name: 'a', config: {} });
  expectTypeOf(outputs).toEqualTypeOf<{ host: string; port: number; state: 'up' | 'down' } | undefined>();
});
