import { defineProvider, z } from 'holdfast';
import { ProviderHarness } from 'holdfast/testing';
import { expect, test } from 'vitest';
import { idle } from './probe.js';

const circle = { inner: {} };
circle.inner = circle;

test.each([
  ['a long text', 'x'.repeat(16 * 2 ** 20), 'larger than 16 MiB'],
  ['a long list', Array(9_000_000), 'larger than 16 MiB'],
  ['a value that holds itself', circle, 'nested more than 64 deep'],
])('outputs with %s are refused', async (_name, value, reason) => {
  const type = defineProvider('big').resource('thing', {
    ...idle,
    config: z.object({}),
    outputs: z.object({ value: z.unknown() }),
    onCreate: () => ({ value }),
  });
  const { error } = await new ProviderHarness().invokeCreate(type, { name: 'a', config: {} });
  expect(error).toMatchObject({ code: 'invalid-outputs', message: expect.stringContaining(reason) });
});

test('owners nest 16 deep, and no deeper', async () => {
  const doll = defineProvider('toy').resource('doll', {
    ...idle,
    config: z.object({ inside: z.int() }),
    outputs: z.object({}),
    async onCreate({ name, config: { inside }, subresources }) {
      if (inside > 0)
        await (await subresources.apply(doll, { name: `${name}.`, config: { inside: inside - 1 } })).waitReady();
      return {};
    },
  });
  const create = (inside) => new ProviderHarness().invokeCreate(doll, { name: 'a', config: { inside } });
  expect((await create(16)).success).toBe(true);
  expect((await create(17)).error.message).toContain('Subresources nest more than 16 deep.');
});
