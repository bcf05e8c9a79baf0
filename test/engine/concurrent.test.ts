import { expect, test } from 'vitest';
import { output, thing } from './cloud.js';
import { useLabs } from './lab.js';

const openLab = useLabs();

test('scenario 23: of two applies for one resource the later waits, and reads and other work go on meanwhile', async () => {
  const lab = await openLab();
  const other = await lab.twin();
  await lab.apply([thing('a', { value: '0' })]);
  const update = lab.cloud.hold('update a');
  const first = lab.attempt([thing('a', { value: '1' })]);
  await update.reached;

  let started;
  const staged = new Promise((resolve) => (started = resolve));
  const second = other.attempt([thing('a', { value: '2' })], { onStart: started });
  await staged;
  expect(await other.get('a')).toMatchObject({ state: 'processing', outputs: { value: '0' } });
  expect((await other.attempt([thing('unrelated')], { scope: 'other' })).status).toBe('succeeded');

  update.release();
  expect([(await first).status, (await second).status]).toEqual(['succeeded', 'succeeded']);
  expect([lab.cloud.overlaps, lab.cloud.find('a').value]).toEqual([[], '2']);
  expect(await lab.get('a')).toMatchObject({ state: 'ready', config: { value: '2' }, outputs: { value: '2' } });
});

test('scenario 23: applies that race leave the store and the object in agreement', async () => {
  const lab = await openLab();
  const labs = [lab, await lab.twin(), await lab.twin()];
  const reports = await Promise.all(labs.map((one, index) => one.attempt([thing('a', { value: String(index) })])));
  expect(reports.map(({ status }) => status)).toEqual(['succeeded', 'succeeded', 'succeeded']);
  expect([lab.cloud.overlaps, lab.cloud.names]).toEqual([[], ['a']]);
  expect((await lab.get('a')).outputs.value).toBe(lab.cloud.find('a').value);
});

test('a run that reverses the edge which another is waiting on ends, and so does that one', async () => {
  const lab = await openLab();
  const other = await lab.twin();
  const create = lab.cloud.hold('create b');
  const first = lab.attempt([thing('a', { uses: [output('b')] }), thing('b')]);
  await create.reached;

  const second = other.attempt([thing('a'), thing('b', { uses: [output('a')] })], { onStart: create.release });
  expect([(await first).status, (await second).status]).toEqual(['succeeded', 'succeeded']);
  const { cloud } = lab;
  expect([cloud.overlaps, cloud.names, cloud.find('a').uses, cloud.find('b').uses]).toEqual([
    [],
    ['a', 'b'],
    [],
    [cloud.find('a').id],
  ]);
});
