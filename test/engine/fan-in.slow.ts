import { expect, test } from 'vitest';
import { output, thing } from './cloud.js';
import { useLabs } from './lab.js';

const openLab = useLabs();

// More than the 2,000 children that Temporal lets one workflow have open.
test('a resource with 2,500 dependencies is created after all of them', { timeout: 1_800_000 }, async () => {
  const lab = await openLab();
  const names = Array.from({ length: 2500 }, (_, index) => `r${index}`);
  const calls = await lab.apply([
    thing('hub', { uses: names.map((name) => output(name)) }),
    ...names.map((name) => thing(name)),
  ]);
  expect([calls.length, calls.at(-1), new Set(lab.cloud.find('hub').uses).size]).toEqual([2501, 'create hub', 2500]);
});
