import { defineProvider, dependency, sensitive, unordered, z } from 'holdfast';
import { ProviderHarness } from 'holdfast/testing';
import { test } from 'vitest';

// Each directive fails the test when the line below it compiles.

const shop = defineProvider('shop', { configure: () => ({ ping: (times: number) => times }) });
const config = z.object({ name: z.string(), size: z.int().default(1) });
const outputs = z.object({ id: z.string(), note: z.string().optional() });
const good = { config, outputs, onCreate: () => ({ id: 'a' }), onUpdate: () => ({ id: 'a' }), onDelete() {} };

const database = shop.resource('database', { ...good, methods: () => ({ query: (text: string) => [text] }) });
const bucket = shop.resource('bucket', { ...good, config: z.object({ region: z.string() }) });
const app = shop.resource('app', { ...good, config: z.object({ db: dependency(database) }) });

test('wrong, missing and unknown outputs', () => {
  // @ts-expect-error id is text
  shop.resource('a', { ...good, onCreate: () => ({ id: 1 }) });
  // @ts-expect-error id is missing
  shop.resource('a', { ...good, onCreate: async ({ config }) => ({ note: config.name }) });
  // @ts-expect-error nothing is returned
  shop.resource('a', { ...good, onUpdate() {} });
  // @ts-expect-error there is no output "notes"
  shop.resource('a', { ...good, onCreate: ({ config }) => ({ id: 'a', notes: config.name }) });
  // @ts-expect-error there is no output "notes"
  shop.resource('a', { ...good, onUpdate: async ({ outputs }) => ({ ...outputs, notes: 'a' }) });
  // @ts-expect-error there is no output "ide"
  shop.resource('a', { ...good, onDelete: ({ outputs }) => outputs.ide });
  // @ts-expect-error size is a number
  shop.resource('a', { ...good, onRead: () => ({ config: { size: 'big' } }) });
  // @ts-expect-error name is missing
  shop.resource('a', { ...good, onImport: ({ id }) => ({ config: {}, outputs: { id } }) });
  // @ts-expect-error id is text
  shop.resource('a', { ...good, onPlan: () => ({ outputs: { id: 1 } }) });
  // @ts-expect-error id is text
  shop.dataSource('a', { config, outputs, onRead: () => ({ id: 1 }) });
  // @ts-expect-error there is no output "notes"
  shop.dataSource('a', { config, outputs, onRead: ({ config }) => ({ id: 'a', notes: config.name }) });
  // @ts-expect-error it returns text
  shop.function('a', { parameters: [z.string()], returns: z.string(), run: (text) => text.length });
});

test('wrong use of the context', () => {
  shop.resource('a', {
    ...good,
    async onCreate(ctx) {
      // @ts-expect-error there is no field "nmae"
      void ctx.config.nmae;
      // @ts-expect-error a create has no earlier outputs
      void ctx.outputs;
      // @ts-expect-error ping takes a number
      ctx.client.ping('once');
      // @ts-expect-error there is no output "ide"
      await ctx.checkpoint({ ide: 'a' });
      return { id: 'a' };
    },
    // @ts-expect-error there is no field "sise"
    onUpdate: ({ changed }) => ({ id: String(changed.includes('sise')) }),
    // @ts-expect-error a delete starts no subresources
    onDelete: (ctx) => ctx.subresources,
  });
});

test('wrong subresources and dependencies', () => {
  shop.resource('a', {
    ...good,
    config: z.object({ db: dependency(database), files: dependency(bucket) }),
    async onCreate({ config, subresources }) {
      // @ts-expect-error name is missing
      await subresources.apply(database, { name: 'a', config: {} });
      // @ts-expect-error size is a number
      await subresources.apply(database, { name: 'a', config: { name: 'a', size: '1' } });
      // @ts-expect-error there is no field "sise"
      await subresources.apply(database, { name: 'a', config: { name: 'a', sise: 1 } });
      // @ts-expect-error a bucket is no database, although their outputs are alike
      await subresources.apply(app, { name: 'a', config: { db: config.files } });
      const handle = await subresources.apply(bucket, { name: 'a', config: { region: 'eu' } });
      // @ts-expect-error nor is its handle
      await subresources.apply(app, { name: 'a', config: { db: handle } });
      // @ts-expect-error nor is an address
      await subresources.apply(app, { name: 'a', config: { db: { address: 'shop/database/a' } } });
      // @ts-expect-error it must be resolved first
      void config.db.outputs;
      // @ts-expect-error query takes text
      (await config.db.resolve()).query(1);
      // @ts-expect-error a bucket has no methods
      (await handle.waitReady()).query('a');
      return { id: 'a' };
    },
  });
  // @ts-expect-error a schema is no resource type
  dependency(config);
});

test('wrong definitions', () => {
  // @ts-expect-error onDelete is missing
  shop.resource('a', { config, outputs, onCreate: good.onCreate, onUpdate: good.onUpdate });
  // @ts-expect-error there is no option "onReed"
  shop.resource('a', { ...good, onReed() {} });
  // @ts-expect-error config is an object
  shop.resource('a', { ...good, config: z.string() });
  // @ts-expect-error there is no such order
  shop.resource('a', { ...good, replace: 'create' });
  // @ts-expect-error identity is text
  shop.resource('a', { ...good, identity: ({ config }) => config.size });
  // @ts-expect-error there is no setting "regoin"
  defineProvider('a', { config: z.object({ region: z.string() }), configure: (settings) => settings.regoin });
  // @ts-expect-error only a list can be unordered
  unordered(z.string());
  // @ts-expect-error a mark keeps the type
  sensitive(z.int()).default('one');
  // @ts-expect-error id is text
  void new ProviderHarness().invokeDelete(database, { name: 'a', config: {}, outputs: { id: 1 } });
});
