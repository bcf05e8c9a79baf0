import { chmodSync, copyFileSync, readdirSync, utimesSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { describeType } from '../../src/kit/describe.js';
import { openCatalog } from '../../src/runtime/open-engine.js';
import { loadSettings } from '../../src/runtime/settings.js';
import { refusal } from '../engine/lab.js';
import { tempProject } from '../support/cli.js';
import { isRunning, LAB_PROVIDER, settings, thing, World } from './plugin-lab.js';

function projectWith(program, more = '') {
  const project = tempProject({
    files: { 'holdfast.toml': `[terraform.lab]\npath = "my plugin"\n${more}`, 'tmp/.keep': '' },
  });
  Object.assign(project.env, { LAB_PROVIDER });
  if (program === LAB_PROVIDER) copyFileSync(program, project.path('my plugin'));
  else if (program !== undefined) project.write('my plugin', program);
  if (program !== undefined) chmodSync(project.path('my plugin'), 0o755);
  return project;
}

async function catalogOf(project) {
  const env = { ...process.env, ...project.env, XDG_CACHE_HOME: project.path('cache') };
  const catalog = await openCatalog(await loadSettings({ cwd: project.root, env }));
  onTestFinished(() => catalog.close());
  await catalog.load(['lab']);
  return catalog;
}

const sh = (text) => `#!/bin/sh\n${text}\n`;

test.each([
  ['is missing', undefined, 'plugin-not-found', 'my plugin does not exist'],
  ['is for another machine', Buffer.from('\x7fELF\0\0\0\0\n'), 'plugin-handshake', 'before its handshake'],
  [
    'exits',
    sh('echo "no licence" >&2; exit 3'),
    'plugin-handshake',
    'exited with code 3 before its handshake. Its last output:\n  no licence',
  ],
  [
    'is no plugin',
    sh('printf "usage: \\033[2Jls\\n"; sleep 600'),
    'plugin-handshake',
    'Its last output:\n  usage:  [2Jls',
  ],
  ['floods its output', sh('exec cat /dev/zero'), 'plugin-handshake', 'not the handshake'],
  ['speaks another version', sh('echo "1|4|unix|$PWD/socket|grpc|"; sleep 600'), 'plugin-version', 'version 4'],
  ['does not use TLS', sh('unset PLUGIN_CLIENT_CERT; exec "$LAB_PROVIDER"'), 'plugin-handshake', 'does not use TLS'],
  [
    'listens elsewhere than it says',
    sh('"$LAB_PROVIDER" | { IFS="|" read -r a b c d rest; echo "$a|$b|$c|$d-not|$rest"; }'),
    'plugin-crashed',
    'could not be reached',
  ],
])('a program that %s is reported at its setting', async (_, program, code, text) => {
  expect(await refusal(catalogOf(projectWith(program)))).toMatchObject([
    { code, message: expect.stringContaining(text), file: 'holdfast.toml', line: 1, hint: expect.any(String) },
  ]);
});

test('a program that hangs in its handshake is ended, with what it started', async () => {
  const project = projectWith(sh('sleep 600 & echo $! $$ > pids; echo "warming up" >&2; wait'), 'start_timeout = "3s"');
  expect(await refusal(catalogOf(project))).toMatchObject([
    { code: 'plugin-timeout', message: expect.stringContaining('warming up') },
  ]);
  await expect.poll(() => project.read('pids').trim().split(' ').map(Number).map(isRunning)).toEqual([false, false]);
});

test('a plugin is given none of our keys', async () => {
  const project = projectWith(sh('env > given'));
  const key = Buffer.alloc(32, 7).toString('base64');
  for (const kind of ['', 'NEW_', 'BACKUP_', 'SIGNING_']) project.env[`HOLDFAST_${kind}KEY`] = key;
  await refusal(catalogOf(project));
  expect(project.read('given')).toContain('LAB_PROVIDER=');
  expect(project.read('given').includes(key)).toBe(false);
});

// Go plugins listen on TCP only on Windows. This passes a port's bytes on to the socket, so TLS is still the plugin's own.
const OVER_TCP = `#!${process.execPath}
const net = require('node:net');
require('node:child_process').spawn(process.env.LAB_PROVIDER).stdout.once('data', (line) => {
  const parts = String(line).split('|');
  const server = net.createServer((socket) => socket.pipe(net.connect(parts[3])).pipe(socket));
  server.listen(0, '127.0.0.1', () => process.stdout.write(parts.toSpliced(2, 2, 'tcp', '127.0.0.1:' + server.address().port).join('|')));
}).on('end', () => process.exit());`;

test('a plugin is reached over TCP too', async () => {
  expect(await (await catalogOf(projectWith(OVER_TCP))).functions.get('lab/sum').run(1, 2)).toBe(3);
});

test('the schema is cached until the program changes, and describes the types', async () => {
  const project = projectWith(LAB_PROVIDER);
  const described = describeType((await catalogOf(project)).find('lab/thing/a'));
  expect(described.fields).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ name: 'name', required: true, description: 'What people call it.' }),
      expect.objectContaining({ name: 'size', type: 'number', required: false }),
      expect.objectContaining({ name: 'pin', sensitive: true }),
    ]),
  );
  const cached = `cache/holdfast/terraform/schemas/${readdirSync(project.path('cache/holdfast/terraform/schemas'))[0]}`;
  project.edit(cached, 'A thing in the lab.', 'From the cache.');
  const catalog = await catalogOf(project);
  expect(catalog.find('lab/thing/a').definition.description).toBe('From the cache.');

  utimesSync(project.path('my plugin'), 1, 1);
  await expect(catalog.functions.get('lab/sum').run(1)).rejects.toMatchObject({ code: 'plugin-changed' });
  expect((await catalogOf(project)).find('lab/thing/a').definition.description).toBe('A thing in the lab.');
});

test('an error that shows only in the run names its line too', async () => {
  const project = projectWith(LAB_PROVIDER);
  const late = thing('b', { size: '-${lab/thing/a.outputs.revision}' });
  project.write(
    'resources/lab.yaml',
    [settings(), thing('a'), late].map((one) => `- ${JSON.stringify(one)}\n`).join(''),
  );
  const { code, json, stderr } = await project.run('apply --yes --json');
  expect([code, json.resources.find(({ error }) => error).error]).toMatchObject([1, { field: 'size', line: 3 }]);
  expect(stderr).toContain('Field: size (resources/lab.yaml:3:');
});

test('kill -9 during a create leaves no plugin behind, and never a second object', async () => {
  const project = projectWith(LAB_PROVIDER);
  const world = new World(project.path('world'));
  project.write('resources/lab.json', JSON.stringify([settings(), thing('made'), thing('unmade')]));
  world.fault('created made', 'hold');
  world.fault('create unmade', 'hold');
  const apply = project.start('apply --yes', { env: { TMPDIR: project.path('tmp') } });
  await Promise.all([world.held('created made'), world.held('create unmade')]);
  const sockets = () => readdirSync(project.path('tmp')).filter((name) => name.startsWith('holdfast-plugin-'));
  expect([world.processes.map(isRunning), sockets().length]).toEqual([[true], 1]);
  await apply.kill('SIGKILL');
  await expect.poll(() => [world.processes.map(isRunning), sockets()]).toEqual([[false], []]);
  world.release('created made');
  world.release('create unmade');

  const again = await project.run('apply --yes --json');
  expect(again.code).toBe(1);
  expect(again.json.resources.filter(({ error }) => error).map(({ error }) => error.code)).toEqual([
    'outcome-unknown',
    'outcome-unknown',
  ]);
  expect(world.names).toEqual(['made']);

  await project.ok(`import lab/thing/made ${world.find('made').id}`);
  await project.ok('retry lab/thing/made lab/thing/unmade --create-again --yes');
  expect(world.names).toEqual(['made', 'unmade']);
  expect((await project.json('plan')).changes).toEqual([]);
  await expect.poll(() => world.processes.filter(isRunning)).toEqual([]);
});
