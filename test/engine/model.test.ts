import { test } from 'vitest';
import { useLabs } from './lab.js';
import { Story } from './model.js';

const openLab = useLabs();

// For a longer search: MODEL_SEEDS=200 npx vitest run test/engine/model
const seeds = Array.from({ length: Number(process.env.MODEL_SEEDS ?? 8) }, (_, index) => index + 1);

test.each(seeds)('the laws hold through random edits and failures, from seed %i', async (seed) => {
  await new Story(await openLab(), seed).run(6);
});
