import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { importResource } from '../../src/engine/import.js';
import { changesOf, useLabs } from '../engine/lab.js';
import { declare } from './plugin-lab.js';

const PYVIDER = join(import.meta.dirname, '../../.cache/pyvider/bin/terraform-provider-pyvider');
const openLab = useLabs();

test("a third party's provider, in Python, goes through the whole lifecycle", async () => {
  if (!existsSync(PYVIDER)) throw new Error('Run "node scripts/install-pyvider.mjs".');
  const lab = await openLab(() => []);
  const path = (name) => join(lab.root, name);
  const read = (name) => readFileSync(path(name), 'utf8');
  writeFileSync(
    path('holdfast.toml'),
    `[terraform.pyvider]\npath = ${JSON.stringify(PYVIDER)}\nstart_timeout = "2m"\n`,
  );
  writeFileSync(path('notes.json'), '{ "kept": "0123456789abcdef" }');
  await lab.load(() => [], {
    HOME: lab.root,
    PROVIDE_TELEMETRY_DISABLED: 'true',
    PYVIDER_PRIVATE_STATE_SHARED_SECRET: 'for-the-tests',
    // Its only type that can be imported is one that it hides otherwise.
    PYVIDER_TESTMODE: 'true',
    PYVIDER_SECRET_NOTE_INDEX: path('notes.json'),
  });

  const file = 'pyvider/file_content/motd';
  const all = (text, permissions = '0o750') => [
    declare('pyvider', 'local_directory', 'site', { path: path('site'), permissions }),
    declare('pyvider', 'pyvider_file_content', 'motd', {
      filename: '${pyvider/local_directory/site.outputs.id}/motd',
      content: { $fn: 'pyvider/upper', args: [text] },
    }),
    declare('pyvider', 'timed_token', 'key', { name: 'key' }),
    declare('pyvider', 'data.file_info', 'motd', { path: `\${${file}.outputs.filename}` }),
    declare('local', 'file', 'size', { path: 'size', content: '${pyvider/data.file_info/motd.outputs.size}' }),
  ];
  await lab.apply(all('hello'));
  expect([read('site/motd'), read('size')]).toEqual(['HELLO', '5']);
  expect((await lab.get('pyvider/timed_token/key')).outputs.token).toBe('(sensitive)');
  // The folder has gained a file since it was made, and the provider counts those.
  await lab.repair();
  expect(changesOf(await lab.plan(all('hello')))).toEqual([]);

  const edited = all('goodbye', '0o700');
  await lab.apply(edited);
  expect([read('site/motd'), read('size'), statSync(path('site')).mode & 0o777]).toEqual(['GOODBYE', '7', 0o700]);

  writeFileSync(path('site/motd'), 'by hand');
  expect((await lab.drift()).changes.find(({ address }) => address === file).fields).toContainEqual(
    expect.objectContaining({ path: 'content', before: 'by hand', after: 'GOODBYE' }),
  );
  const token = async () => (await lab.get('pyvider/timed_token/key', { showSecrets: true })).outputs.token;
  const before = await token();
  await lab.apply(edited, { replace: ['pyvider/timed_token/key'] });
  expect(await token()).not.toBe(before);
  expect(read('site/motd')).toBe('GOODBYE');

  const { config } = await importResource(lab.engine, 'pyvider/secret_note/kept', 'kept', {});
  expect(config).toEqual({ name: 'kept', secret_value: null });
  expect(
    changesOf(await lab.plan([declare('pyvider', 'secret_note', 'kept', { name: 'kept', secret_value: 'secret' })])),
  ).toEqual([]);

  expect((await lab.destroy()).status).toBe('succeeded');
  expect([existsSync(path('site')), read('notes.json')]).toEqual([false, '{}']);
});
