import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { tempProject } from '../support/cli.js';

/** Notes are files in the folder that the settings name. */
const NOTES = `
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineProvider, fromEnv, sensitive, z } from 'holdfast';

const notes = defineProvider('notes', {
  config: z.object({ folder: fromEnv('NOTES', z.string()), token: sensitive(z.string()).optional() }),
  configure: (settings) => settings,
});
const write = ({ client, config, name }) => {
  writeFileSync(client.folder + '/' + name, config.text);
  return { path: client.folder + '/' + name };
};

export const note = notes.resource('note', {
  examples: [{ title: 'A note', config: { text: 'a' }, update: { text: 'b' } }],
  config: z.object({ text: z.string() }),
  outputs: z.object({ path: z.string() }),
  async onCreate(ctx) {
    const outputs = write(ctx);
    if (ctx.client.token) process.stdout.write('Signed in with ' + ctx.client.token);
    while (existsSync(ctx.client.folder + '/wait')) await sleep(20);
    return outputs;
  },
  onUpdate: write,
  onDelete: ({ outputs }) => rmSync(outputs.path, { force: true }),
  onRead: ({ outputs }) => existsSync(outputs.path) ? { config: { text: readFileSync(outputs.path, 'utf8') } } : undefined,
});
`;

const notes = (files = {}) => tempProject({ files: { 'notes.ts': NOTES, '.env': 'NOTES=.\n', ...files } });

test('a sound provider passes, with a report and JUnit XML, and leaves nothing', async () => {
  const project = notes();
  const { stdout } = await project.ok('provider check notes.ts --junit reports/check.xml');
  expect(stdout).toMatch(
    /^notes\/note: A note\n {2}ok {3}example, create, .*\n {2}skip import: it has no onImport\n\n/,
  );
  expect(stdout).toContain('Steps: 12 passed, 0 failed, 1 skipped.');
  expect(project.read('reports/check.xml')).toContain('tests="13" failures="0" skipped="1"');
  expect([project.exists('conformance-1'), project.exists('.holdfast')]).toEqual([false, false]);
});

test('settings come from manifests, and a secret that the provider prints is a failure and is not shown', async () => {
  const settings = `
- { provider: holdfast, resource: secret, name: token, config: { data: the-notes-token } }
- provider: notes
  resource: provider
  name: default
  config: { token: { provider: holdfast, resource: secret, name: token, field: data } }
`;
  const { code, json, output } = await notes({ 'with.yaml': settings }).run(
    'provider check notes.ts --with with.yaml --json',
  );
  expect(code).toBe(1);
  expect(json.failures).toEqual(['notes/note (A note), secrets: A secret is in a log line of notes/note.']);
  expect(output).not.toContain('the-notes-token');
});

test('Ctrl-C waits for the call in flight, and deletes what it made', async () => {
  const project = notes({ wait: '' });
  const running = project.start('provider check notes.ts');
  await expect.poll(() => project.exists('conformance-1')).toBe(true);
  running.child.kill('SIGINT');
  await running.waitFor('Stopping');
  rmSync(project.path('wait'));
  expect(await running.ended).toMatchObject({ code: 130, stdout: expect.stringContaining('stopped before its end') });
  expect(project.exists('conformance-1')).toBe(false);
});

test('a built-in provider is checked by its name', async () => {
  const { examples } = await tempProject().json('provider check local --type directory --type data.file');
  expect(examples.map(({ type }) => type)).toEqual(['local/data.file', 'local/directory']);
});

test.each([
  ['missing.ts', 'provider-not-loaded'],
  ['notes.ts --type nite', 'unknown-type'],
  ['notes.ts --with missing.yaml', 'path-not-found'],
])('"%s" is refused', async (args, expected) => {
  const { code, json } = await notes().run(`provider check ${args} --json`);
  expect([code, json.diagnostics[0].code]).toEqual([2, expected]);
});
