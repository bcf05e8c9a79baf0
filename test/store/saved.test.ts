import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { loadPlan } from '../../src/cli/plan-file.js';
import { connect } from '../../src/runtime/client.js';
import { openStore } from '../../src/runtime/open-store.js';
import { loadSettings } from '../../src/runtime/settings.js';
import { importState } from '../../src/runtime/state/import.js';
import { FORMAT_VERSION } from '../../src/store/schema.js';
import { tempProject } from '../support/cli.js';
import { startTemporal } from '../support/temporal.js';
import { contents, keyOf } from './places.js';

vi.mock('../../src/cli/version.js', () => ({ version: '99.0.0' }));

// scripts/save-store.mjs makes these.
const SAVED = join(import.meta.dirname, '../fixtures/saved');
const formats = Array.from({ length: FORMAT_VERSION }, (_, index) => `format-${index + 1}`);

let temporal;
beforeAll(async () => void (temporal = await startTemporal()));
afterAll(() => temporal.stop());

/** The saved project, with the objects that existed when it was saved, and its state from one of the saved files. */
async function revive(format, file) {
  const { resources, yard } = JSON.parse(readFileSync(join(SAVED, format, 'expected.json'), 'utf8'));
  const project = tempProject({ from: join(SAVED, 'project') });
  for (const id of yard) project.write(`yard/${id}`, '');
  // The cluster may have seen the runs of another format's store.
  const cluster = { TEMPORAL_ADDRESS: temporal.address, HOLDFAST_OWN_STORE: '1' };
  Object.assign(project.env, { ...cluster, HOLDFAST_KEY: keyOf(1), YARD_SITE: 'home' });
  const options = { cwd: project.root, env: { ...process.env, ...project.env } };

  const from = join(SAVED, format, file);
  if (file === 'store.db') project.write('.holdfast/store.db', readFileSync(from));
  else await importState(await loadSettings(options), { from });
  return { project, options, resources, yard, objects: () => readdirSync(project.path('yard')) };
}

test.each(formats)('the store of %s opens, and what was left undone in it is finished', async (format) => {
  const { project, options, resources, yard, objects } = await revive(format, 'store.db');
  const holdfast = await connect(options);
  onTestFinished(() => holdfast.close());
  expect(await holdfast.list({ showSecrets: true })).toMatchObject(resources);
  expect(new Set(resources.map(({ state }) => state)).size).toBe(5);
  expect(JSON.stringify(await holdfast.list())).not.toContain('open-sesame');

  await project.ok('approve');
  await project.ok(['apply', join(SAVED, format, 'saved.plan')]);
  // The create that was in flight is made again with its key, so its object is not made twice.
  await holdfast.apply();
  const replaced = resources.flatMap(({ retired }) => retired.map(({ id }) => id));
  expect(yard.filter((id) => !objects().includes(id))).toEqual(replaced);
  const added = objects().filter((id) => !yard.includes(id));
  expect(added.map((id) => id.split('.')[0])).toEqual(['broken', 'lost', 'planned', 'proposed', 'waiting']);
  expect(await holdfast.get('yard/box/flying')).toMatchObject({ state: 'ready' });

  await holdfast.destroy({ all: true });
  expect([objects(), await holdfast.list()]).toEqual([[], []]);
});

test.each(formats)('the plan of %s opens in a later version', async (format) => {
  const { options } = await revive(format, 'store.db');
  const { work } = await loadPlan(join(SAVED, format, 'saved.plan'), await loadSettings(options));
  expect(work).toMatchObject([{ address: 'yard/box/planned' }]);
});

test.each(formats)('the backup of %s holds all that its store does', async (format) => {
  const read = async (file) => {
    const store = await openStore(await loadSettings((await revive(format, file)).options), { create: false });
    return contents(store).finally(() => store.close());
  };
  const [saved, restored] = [await read('store.db'), await read('backup.jsonl')];
  // A backup holds no plan, so the run that awaited approval is cancelled.
  const awaiting = saved.runs.find(({ status }) => status === 'awaiting-approval');
  Object.assign(awaiting, { status: 'cancelled', endedAt: expect.any(Number) });
  expect(restored).toEqual(saved);

  const text = JSON.stringify(restored.records);
  const fields =
    'owner formerNames retired operation checkpoint running error finding doomed identity location privateState';
  for (const field of fields.split(' ')) expect(text).toMatch(new RegExp(`"${field}":(?!\\[])`));
  for (const kind of ['plain', 'output', 'resource', 'template', 'call', 'formula', 'secret'])
    expect(text).toContain(`"kind":"${kind}"`);
});
