import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { addresses, fields, HEAD, mistakes, named, project } from './project.js';

test('a folder is read in order, without hidden files, packages and backups', async () => {
  const skipped = ['.a.yaml', '.git/a.yaml', 'node_modules/a.json', 'a.yaml~', '#a.yaml#', 'a.yaml.bak', 'a.orig.yaml'];
  const set = await project({
    'r/b.YML': named('b'),
    'r/a/z.yaml': named('a'),
    'r/c.JSON': '{"provider": "p", "resource": "r", "name": "c"}',
    'r/db.backup.yaml': named('d'),
    ...Object.fromEntries(skipped.map((name) => [`r/${name}`, '{'])),
  }).load(['r']);
  expect(set).toMatchObject({ diagnostics: [], scopes: ['file:r/'], blank: [], complete: true });
  const sources = ['file:r/a/z.yaml', 'file:r/b.YML', 'file:r/c.JSON', 'file:r/db.backup.yaml'];
  expect(set.manifests.map(({ source }) => source)).toEqual(sources);
});

test('links are followed without looping, and a file is read once', async () => {
  const { root, load } = project({ 'r/a.yaml': HEAD, 'other/b.yaml': named('b') });
  symlinkSync('.', join(root, 'r/loop'));
  symlinkSync('a.yaml', join(root, 'r/same.yaml'));
  symlinkSync('../other', join(root, 'r/shared'));
  symlinkSync('nowhere', join(root, 'r/dangling'));
  const set = await load(['r', 'r/a.yaml', './r/', 'other']);
  expect([mistakes(set), addresses(set), set.blank]).toEqual([[], ['p/r/a', 'p/r/b'], []]);
  expect(set.scopes).toEqual(['file:r/', 'file:r/a.yaml', 'file:other/']);

  symlinkSync('nowhere', join(root, 'r/gone.yaml'));
  expect(mistakes(await load(['r']))).toEqual(['path-not-found r/gone.yaml']);
});

test('sources start at the root, even through a link, and places at the current folder', async () => {
  const { root, load } = project({ 'p/r/a.yaml': HEAD, 'p/sub/note.txt': '' });
  symlinkSync('p', join(root, 'link'));
  const set = await load(['..'], { root: join(root, 'link'), cwd: join(root, 'p/sub') });
  expect(set.scopes).toEqual(['file:./']);
  expect(set.manifests[0]?.source).toBe('file:r/a.yaml');
  expect(set.manifests[0]?.locate([]).file).toBe('../r/a.yaml');
});

test('missing paths are mistakes, and the rest is still read', async () => {
  const set = await project({ 'a.yaml': HEAD, 'b.yaml': named('b') }).load(['absent', '', 'a.yaml']);
  expect(mistakes(set)).toEqual(['path-not-found absent', 'path-not-found ""']);
  expect([addresses(set), set.complete]).toEqual([['p/r/a'], false]);
});

test('what holds no document is blank, and an empty list is not', async () => {
  const files = { 'a/x.yaml': '# note\n---\n', 'a/y.json': ' ', 'b/x.yaml': '[]', 'b/y.yaml': '', 'c/note.txt': '' };
  const set = await project(files).load(['a', 'b', 'c']);
  expect(set.blank).toEqual(['file:a/x.yaml', 'file:a/y.json', 'file:a/', 'file:b/y.yaml', 'file:c/']);
  expect(set).toMatchObject({ diagnostics: [], complete: true });
});

test('standard input has no scope, and its files start at the root', async () => {
  const { root, load } = project({ 'note.txt': 'hi', 'sub/note.txt': 'other' });
  const bytes = Buffer.from(
    '{\n\t"provider":"p",\n\t"resource":"r",\n\t"name":"é",\n\t"config":{"a":{"$file":"note.txt"}}\n}',
  );
  const stdin = Readable.from([...bytes].map((byte) => Buffer.of(byte)));
  const set = await load(['-'], { stdin, cwd: join(root, 'sub') });
  expect([addresses(set), set.manifests[0]?.source, set.scopes]).toEqual([['p/r/é'], 'inline', []]);
  expect(fields(set)).toEqual({ a: 'hi' });
});
