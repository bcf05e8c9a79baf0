import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { connect } from '../../src/runtime/client.js';
import { openStore } from '../../src/runtime/open-store.js';
import { loadSettings } from '../../src/runtime/settings.js';
import { importState } from '../../src/runtime/state/import.js';
import { FORMAT_VERSION } from '../../src/store/schema.js';
import { tempProject } from '../support/cli.js';
import { startTemporal } from '../support/temporal.js';
import { contents, keyOf } from './places.js';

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
  const env = { ...process.env, HOLDFAST_KEY: keyOf(1), TEMPORAL_ADDRESS: temporal.address };
  const options = { cwd: project.root, env };
  const from = join(SAVED, format, file);
  if (file === 'store.db') project.write('.holdfast/store.db', readFileSync(from));
  else await importState(await loadSettings(options), { from });
  return { options, resources, yard, objects: () => readdirSync(project.path('yard')) };
}

test.each(formats)('the store of %s opens, and what was left undone in it is finished', async (format) => {
  const { options, resources, yard, objects } = await revive(format, 'store.db');
  const holdfast = await connect(options);
  onTestFinished(() => holdfast.close());
  expect(await holdfast.list({ showSecrets: true })).toMatchObject(resources);
  expect(new Set(resources.map(({ state }) => state)).size).toBe(5);
  expect(JSON.stringify(await holdfast.list())).not.toContain('open-sesame');

  // The create that was in flight is made again with its key, so its object is not made twice.
  await holdfast.apply();
  const replaced = resources.flatMap(({ retired }) => retired.map(({ id }) => id));
  expect(yard.filter((id) => !objects().includes(id))).toEqual(replaced);
  const added = objects().filter((id) => !yard.includes(id));
  expect(added.map((id) => id.split('.')[0])).toEqual(['broken', 'waiting']);
  expect(await holdfast.get('yard/box/flying')).toMatchObject({ state: 'ready' });

  await holdfast.destroy({ all: true });
  expect([objects(), await holdfast.list()]).toEqual([[], []]);
});

test.each(formats)('the backup of %s holds all that its store does', async (format) => {
  const read = async (file) => {
    const store = await openStore(await loadSettings((await revive(format, file)).options), { create: false });
    return contents(store).finally(() => store.close());
  };
  const [saved, restored] = [await read('store.db'), await read('backup.jsonl')];
  expect(restored).toEqual(saved);
  expect(restored.records).toHaveLength(11);
});
