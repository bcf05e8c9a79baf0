import { linkSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { buildWhole } from '../../src/store/whole-file.js';

// A file system without hard links cannot be mounted by every user.
vi.mock('node:fs', async (original) => {
  const fs = await original<typeof import('node:fs')>();
  return { ...fs, linkSync: vi.fn(fs.linkSync) };
});

let folder: string;
beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'holdfast-whole-'))));
afterEach(() => {
  vi.mocked(linkSync).mockReset();
  rmSync(folder, { recursive: true });
});

test.each([true, false])('of several writers exactly one wins (hard links: %s)', async (links) => {
  if (!links)
    vi.mocked(linkSync).mockImplementation(() => {
      throw Object.assign(new Error('operation not permitted'), { code: 'EPERM' });
    });
  const file = join(folder, 'key');
  const texts = ['a', 'b', 'c'];
  const won = await Promise.all(texts.map((text) => buildWhole(file, (partial) => writeFile(partial, text))));
  expect(texts.filter((_, index) => won[index])).toEqual([readFileSync(file, 'utf8')]);
  expect(readdirSync(folder)).toEqual(['key']);
});

test('a write that fails halfway leaves the old file, and nothing else', async () => {
  const file = join(folder, 'backup');
  await writeFile(file, 'old');
  const fill = (partial: string) => writeFile(partial, 'ne').then(() => Promise.reject(new Error('full')));
  await expect(buildWhole(file, fill, { replace: true })).rejects.toThrow('full');
  expect(readFileSync(file, 'utf8')).toBe('old');
  expect(readdirSync(folder)).toEqual(['backup']);
});
