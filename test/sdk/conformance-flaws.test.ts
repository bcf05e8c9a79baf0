import { randomUUID } from 'node:crypto';
import { ConfigError, sensitive, z } from 'holdfast';
import { expect, test } from 'vitest';
import { alsoOnCreate, fail, KEY, widgets, withExample } from './widgets.js';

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
