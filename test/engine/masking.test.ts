import { ConfigError, sensitive, z } from 'holdfast';
import { expect, test } from 'vitest';
import { output, thing } from './cloud.js';
import { useLabs } from './lab.js';

const openLab = useLabs();

test('an error of a whole batch shows the secret of none of its items', async () => {
  const fail = (all) => Promise.reject(new ConfigError(`Refused ${all.map(({ config }) => config.password)}`));
  const lab = await openLab();
  const manifests = [thing('a', { password: 'first-hunter2' }), thing('b', { password: 'other-swordfish' })];
  await lab.apply(manifests);
  await lab.load({ readBatch: fail });
  const { unreadable } = await lab.plan(manifests);
  expect(unreadable).toHaveLength(2);
  expect(JSON.stringify(unreadable)).not.toMatch(/hunter2|swordfish/);
});

test('an output that its provider marks later is masked from the next apply on, also where it is used', async () => {
  const lab = await openLab();
  const manifests = [thing('a', { value: 'hunter2-token' }), thing('b', { value: output('a') })];
  await lab.apply(manifests);
  const { id } = lab.cloud.find('a');
  await lab.load({
    outputs: z.object({ id: sensitive(z.string()), value: z.string(), children: z.array(z.string()) }),
  });
  expect(await lab.apply(manifests)).toEqual([]);
  expect([await lab.get('a'), await lab.get('b')]).toMatchObject([
    { outputs: { id: '(sensitive)', value: 'hunter2-token' } },
    { config: { value: '(sensitive)' }, outputs: { value: '(sensitive)' } },
  ]);
  expect((await lab.get('a', { showSecrets: true })).outputs.id).toBe(id);
});

test('a secret that is written as a variable gets a warning, since the plan hides that it stays text', async () => {
  const lab = await openLab();
  const manifests = [
    thing('a', { password: '${DB_PASSWORD}' }),
    thing('b', { value: '${HOME}', password: 'pass${word}' }),
  ];
  expect((await lab.plan(manifests)).warnings).toEqual([
    { address: expect.stringMatching(/\/a$/), message: expect.stringMatching(/^password .*\$env: NAME/) },
  ]);
  await lab.apply(manifests);
  expect((await lab.plan(manifests)).warnings).toEqual([]);
});
