import { z } from 'holdfast';
import { expect, test } from 'vitest';
import { thing, thingConfig } from './cloud.js';
import { refusal, useLabs } from './lab.js';

const openLab = useLabs();
const head = (name) => `provider: cloud\nresource: thing\nname: ${name}\n`;

async function openWatchedLab() {
  const lab = await openLab({
    config: thingConfig.extend({ labels: z.record(z.string(), z.string()).optional(), flag: z.boolean().optional() }),
  });
  const given = {};
  lab.cloud.on('create *', ({ name, config }) => void (given[name] = config));
  return { lab, given };
}

test('scenario 28: words that YAML 1.1 reads as booleans stay text, unless the field is a boolean', async () => {
  const { lab, given } = await openWatchedLab();
  const words = ['no', 'NO', 'on', 'off', 'y', 'n'];
  const text = (flag) =>
    `${head('a')}config:\n  flag: ${flag}\n  labels:\n${words.map((word) => `    ${word}: ${word}\n`).join('')}`;
  expect(await refusal(lab.plan({ 'a.yaml': text('maybe') }))).toMatchObject([
    { file: 'a.yaml', line: 5, column: 9, path: 'config.flag' },
  ]);
  await lab.apply({ 'a.yaml': text('yes') });
  expect(given.a).toMatchObject({ flag: true, labels: Object.fromEntries(words.map((word) => [word, word])) });
});

test('scenario 29: a version keeps its exact text, also through a reference', async () => {
  const { lab, given } = await openWatchedLab();
  const documents = [
    ['a', '1.10'],
    ['quoted', '"1.10"'],
    ['b', '${cloud/thing/quoted.outputs.value}'],
  ];
  await lab.apply({
    'a.yaml': documents.map(([name, value]) => `${head(name)}config:\n  value: ${value}\n`).join('---\n'),
  });
  expect([given.a.value, given.quoted.value, given.b.value]).toEqual(['1.10', '1.10', '1.10']);
});

test.each([
  ['in one file', { 'a.yaml': `${head('a')}---\n${head('a')}` }, 'a.yaml', /a\.yaml:\d/],
  ['across files', { 'a.yaml': head('a'), 'b.json': JSON.stringify(thing('a')) }, 'b.json', /a\.yaml:\d/],
  ['of a field', { 'a.yaml': `${head('a')}config:\n  value: x\n  value: y\n` }, 'a.yaml', /line 5|:5:3/],
])('scenario 30: a duplicate %s fails before any call, with both positions', async (_, files, file, first) => {
  const lab = await openLab();
  const [diagnostic] = await refusal(lab.attempt(files));
  expect(diagnostic).toMatchObject({
    file,
    line: expect.any(Number),
    column: expect.any(Number),
    message: expect.stringMatching(first),
  });
  expect([lab.cloud.calls, await lab.states()]).toEqual([[], {}]);
});

test('scenario 31: odd but valid files are read, and a broken or empty one never deletes', async () => {
  const lab = await openLab();
  expect(
    await lab.apply({
      'a.yaml': `\uFEFF# A comment.\n---\n# Another.\n---\n${head('a')}---\n`.replaceAll('\n', '\r\n'),
    }),
  ).toEqual(['create a']);

  const prune = (text) => refusal(lab.attempt({ 'a.yaml': text }, { prune: true }));
  expect(await prune(`${head('a')}config:\n\tvalue: x\n`)).toMatchObject([
    { file: 'a.yaml', line: 5, column: 1, message: expect.stringMatching(/tab/i) },
  ]);
  for (const text of ['', '# Nothing.\n', '{ "provider": '])
    expect(await prune(text)).toMatchObject([{ file: 'a.yaml' }]);
  expect(lab.cloud.names).toEqual(['a']);
  expect(await lab.apply({ 'a.yaml': '[]' }, { prune: true })).toEqual(['delete a']);
});
