import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ProviderHarness } from 'holdfast/testing';
import { expect, onTestFinished, test } from 'vitest';
import { note } from '../src/index.js';

async function setUp() {
  const root = await mkdtemp(join(tmpdir(), 'notes-'));
  onTestFinished(() => rm(root, { recursive: true }));
  return { harness: new ProviderHarness({ root }), notes: join(root, 'notes') };
}

test('a note is created, updated and deleted', async () => {
  const { harness, notes } = await setUp();
  const first = { name: 'mine', config: { title: 'welcome', text: 'Hello' } };
  const second = { name: 'mine', config: { title: 'welcome', text: 'Goodbye' } };

  const created = await harness.invokeCreate(note, first);
  expect(created.outputs).toEqual({ path: join(notes, 'welcome.json') });

  await harness.invokeUpdate(note, second);
  expect(await readFile(join(notes, 'welcome.json'), 'utf8')).toContain('Goodbye');

  await harness.invokeDelete(note, second);
  expect(await readdir(notes)).toEqual([]);
});

test('a create that runs again knows its own note, and leaves any other alone', async () => {
  const { harness } = await setUp();
  const config = { title: 'welcome' };
  await harness.invokeCreate(note, { name: 'mine', config, idempotencyKey: 'first' });

  const again = await harness.invokeCreate(note, { name: 'mine', config, idempotencyKey: 'first' });
  expect(again.success).toBe(true);

  const other = await harness.invokeCreate(note, { name: 'theirs', config, idempotencyKey: 'second' });
  expect(other.error?.message).toContain('did not create it');
});
