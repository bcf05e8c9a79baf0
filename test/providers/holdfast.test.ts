import { config, id, password, secret } from 'holdfast/providers/holdfast';
import { expect, test } from 'vitest';
import { drive } from './drive.js';

test.each([secret, config])('$name gives back its data, as text or as a map', async (type) => {
  const { create, update } = await drive();
  const text = await create(type, { data: 'plain text' });
  expect(text).toEqual({ data: 'plain text' });
  const map = { data: { api: 'first key', webhook: 'second key' } };
  expect(await update(type, text, map, text)).toEqual(map);
});

test('a password has the length and alphabet asked for, and no two are alike', async () => {
  const { create } = await drive();
  const [first, second] = [await create(password, {}), await create(password, {}, { name: 'other' })];
  expect(first.value).toMatch(/^[A-Za-z0-9]{32}$/);
  expect(second.value).not.toBe(first.value);
  const { value } = await create(password, { length: 200, alphabet: 'a🔑' }, { name: 'wide' });
  expect(value).toMatch(/^[a🔑]{200}$/u);
  expect(new Set(value).size).toBe(2);
});

test.each([password, id])('a retried create of $name keeps the first value', async (type) => {
  const { create, crash } = await drive();
  const retry = await crash(type, {}, 'after the checkpoint');
  expect(await create(type, {}, retry)).toEqual(retry.checkpointed);
});

test('a change of rotate_after keeps the password', async () => {
  const { create, update } = await drive();
  const outputs = await create(password, {});
  expect(await update(password, {}, { rotate_after: '30d' }, outputs)).toEqual(outputs);
});

test('a password reads as gone once it has expired, and only then', async () => {
  const { read } = await drive();
  const outputs = { value: 'ten-days-old', created_at: new Date(Date.now() - 10 * 86_400_000).toISOString() };
  expect(await read(password, { rotate_after: '9d' }, outputs)).toBeUndefined();
  expect(await read(password, { rotate_after: '11d' }, outputs)).toBeDefined();
  expect(await read(password, {}, outputs)).toBeDefined();
});

test.each([
  [{ rotate_after: '30' }, /duration/],
  [{ rotate_after: '0s' }, /duration/],
  [{ alphabet: 'aaa' }, /two different/],
  [{ length: 3 }, /length/],
])('a password refuses %j', async (bad, message) => {
  const { create } = await drive();
  await expect(create(password, bad)).rejects.toThrow(message);
});

test('an id is its prefix and a random part', async () => {
  const { create } = await drive();
  const { value } = await create(id, { prefix: 'assets-' });
  expect(value).toMatch(/^assets-[a-z0-9]{12}$/);
  expect((await create(id, { prefix: 'assets-' }, { name: 'other' })).value).not.toBe(value);
});
