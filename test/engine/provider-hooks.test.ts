import { ProviderError } from 'holdfast';
import { expect, test } from 'vitest';
import { at, defineThing, output, thing } from './cloud.js';
import { changesOf, refusal, useLabs } from './lab.js';

const openLab = useLabs();

test('private state follows its object through results, failures and reads, and is never shown', async () => {
  const lab = await openLab();
  const seen = [];
  for (const verb of ['create', 'read', 'update', 'delete']) {
    lab.cloud.on(`${verb} a`, ({ privateState, setPrivateState }) => {
      seen.push(`${verb}: ${privateState}`);
      setPrivateState(`note ${seen.length}`);
    });
  }
  await lab.apply([thing('a')]);
  expect(JSON.stringify(await lab.get('a', { showSecrets: true }))).not.toContain('note');
  lab.cloud.fail('updated a', { retryable: true, times: 1 });
  await lab.apply([thing('a', { value: 'new' })]);
  await lab.destroy();
  expect(seen).toEqual(['create: undefined', 'read: note 1', 'update: note 2', 'update: note 3', 'delete: note 4']);
});

test('onPlan can call a change none, name the fields that replace, and refuse at a nested place', async () => {
  const onPlan = ({ config, previousConfig }) => ({
    unchanged: config.value.toLowerCase() === previousConfig?.value.toLowerCase(),
    replace: config.value === 'big' ? [['value']] : undefined,
    errors: config.uses.includes('x') ? [{ message: 'No x.', path: ['uses', 1] }] : [],
  });
  const lab = await openLab({ onPlan, onRead: undefined });
  await lab.apply([thing('a', { value: 'one' })]);
  expect(await lab.apply([thing('a', { value: 'ONE' })])).toEqual([]);
  expect((await lab.get('a')).config.value).toBe('ONE');
  expect((await lab.plan([thing('a', { value: 'big' })])).changes).toMatchObject([
    { action: 'replace', certain: true, fields: [{ path: 'value', replaces: true }] },
  ]);
  expect(await refusal(lab.plan([thing('a', { uses: ['y', 'x'] })]))).toMatchObject([
    { code: 'plan-refused', path: 'config.uses[1]' },
  ]);
});

test('a read can ask for an update with no field changed', async () => {
  const lab = await openLab({ onRead: () => ({ outdated: 'it expires soon' }) });
  await lab.apply([thing('a')]);
  expect((await lab.plan([thing('a')])).changes).toMatchObject([{ action: 'update', reasons: ['it expires soon'] }]);
  expect(await lab.apply([thing('a')])).toEqual(['update a']);
});

test('a create whose answer was lost is not made again, and one that cannot be resumed is deleted first', async () => {
  const lab = await openLab({ idempotentCreate: false, resumeCreate: false });
  lab.cloud.on('create a', () => Promise.reject(new ProviderError('Hung up.', { outcomeUnknown: true })), 1);
  expect((await lab.attempt([thing('a')])).resources).toMatchObject([{ error: { code: 'outcome-unknown' } }]);
  expect(lab.cloud.takeCalls()).toEqual(['create a']);

  // Here the answer is lost too, but a checkpoint has named the object.
  lab.cloud.on('created b', () => Promise.reject(new ProviderError('Hung up.', { outcomeUnknown: true })), 1);
  await lab.attempt([thing('b')]);
  expect(await lab.apply([thing('b')])).toEqual(['delete b', 'create b']);
  expect(lab.cloud.names).toEqual(['b']);
});

test('a call can hear that its run was cancelled, and is still recorded', async () => {
  const lab = await openLab();
  const abort = new AbortController();
  lab.cloud.on('create a', ({ onCancel }) => new Promise((resolve) => (onCancel(resolve), abort.abort())));
  expect((await lab.attempt([thing('a')], { signal: abort.signal })).status).not.toBe('failed');
  expect(await lab.states()).toEqual({ a: 'ready' });
});

test('an alias names the same resource as its type does', async () => {
  const lab = await openLab((cloud) => [{ ...defineThing(cloud), alias: 'cloud_thing' }]);
  const long = { resource: 'cloud_thing' };
  await lab.apply([thing('a', {}, long), thing('b', { uses: ['${cloud/cloud_thing/a.outputs.id}'] })]);
  expect(changesOf(await lab.plan([thing('a'), thing('b', { uses: [output('a')] }, long)]))).toEqual([]);
  expect(await refusal(lab.plan([thing('a'), thing('a', {}, long)]))).toMatchObject([
    { message: expect.stringContaining(`${at('a')} is declared twice`) },
  ]);
});
