import { stripVTControlCharacters } from 'node:util';
import { expect, test } from 'vitest';
import { labsOnOneServer, thing, uses } from './lab.js';

const lab = labsOnOneServer();
const QUESTION = '[y/N]';
const CTRL_C = '\x03';

test('applies what was shown, though the file is edited at the question', async () => {
  const project = lab(thing('a'));
  const apply = project.startOnTerminal('apply');
  await apply.waitFor(QUESTION);
  project.declare([thing('a', { value: 'unseen' }), thing('b')]);
  apply.child.stdin.write('yes\n');

  expect((await apply.ended).code).toBe(0);
  expect(project.calls()).toEqual(['create a']);
  expect(project.cloud('a').value).toBe('');
});

test('refuses a confirmed plan as stale when the store has changed meanwhile', async () => {
  const project = lab(thing('a', { value: 'mine' }));
  const apply = project.startOnTerminal('apply');
  await apply.waitFor(QUESTION);
  await project.ok('apply - --yes', { input: JSON.stringify(thing('a', { value: 'theirs' })) });
  apply.child.stdin.write('y\n');

  expect(await apply.ended).toMatchObject({ code: 2, stdout: expect.stringContaining('stale') });
  expect(project.cloud('a').value).toBe('theirs');
});

test('takes anything but yes for no, and shows no colour with NO_COLOR', async () => {
  const project = lab(thing('a'));
  const apply = project.startOnTerminal('apply', { env: { NO_COLOR: '1' } });
  await apply.waitFor(QUESTION);
  apply.child.stdin.write('\n');

  const { code, stdout } = await apply.ended;
  expect([code, project.calls()]).toEqual([2, []]);
  expect(stdout).toContain('Nothing was changed.');
  expect(stdout).not.toContain('\x1b');
});

test('shows live progress, and after one Ctrl-C records the call in flight and starts no other', async () => {
  const project = lab(thing('a', { value: 'x' }), thing('b', uses('a')));
  project.write('flaky-a', '');
  project.write('hold-a', '');
  const apply = project.startOnTerminal('apply --yes');
  await apply.waitFor('held at the gate');
  for (const words of ['lab/thing/a  creating, attempt 2', 'last error: The cloud hiccuped.', '0/2 done, 1 running'])
    await apply.waitFor(words);
  expect(apply.stdout).toContain('\x1b[32m');

  apply.child.stdin.write(CTRL_C);
  await expect.poll(async () => (await project.json('runs'))[0].status).toBe('cancelling');
  project.delete('hold-a');
  const { code, stdout } = await apply.ended;
  expect(code).toBe(1);
  expect(stripVTControlCharacters(stdout)).toMatch(/Cancelled after \S+: 1 created, 1 not done\./);
  expect(await project.states()).toEqual({ a: 'ready', b: 'pending' });
  expect(project.calls()).toEqual(['create a', 'create a']);

  await project.ok('apply --yes');
  expect(project.calls().slice(2)).toEqual(['create b']);
});
