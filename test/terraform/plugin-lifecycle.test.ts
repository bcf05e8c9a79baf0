import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { importResource } from '../../src/engine/import.js';
import { validateManifests } from '../../src/engine/plan/plan.js';
import { describeType } from '../../src/kit/describe.js';
import { loadManifests } from '../../src/manifest/load.js';
import { fromStateObject, pluginTypeOf, toStateObject } from '../../src/terraform/plugin/state.js';
import { changesOf, refusal } from '../engine/lab.js';
import { at, declare, isRunning, output, settings, thing, usePluginLabs } from './plugin-lab.js';

const open = usePluginLabs();

describe.each(['v5', 'v6'])('protocol %s', (release) => {
  test('creates, updates, repairs, replaces, imports and destroys', async () => {
    const { lab, world } = await open(release);
    const a = (config) => [settings(), thing('a', { pin: 'pin-1234', ...config })];
    expect(await lab.apply(a())).toEqual(['create a pin-1234']);
    const { id } = world.find('a');
    expect(await lab.get(at('a'))).toMatchObject({
      config: { pin: '(sensitive)' },
      outputs: { id, size: 1, revision: 1, token: '(sensitive)' },
    });
    expect(changesOf(await lab.plan(a()))).toEqual([]);
    // Spelling out the provider's default is no change.
    expect(changesOf(await lab.plan(a({ size: 1 })))).toEqual([]);

    expect(await lab.apply(a({ size: 2 }))).toEqual(['update a']);
    expect(world.objects).toMatchObject([{ id, size: 2, revision: 2, pin: null }]);

    world.edit('a', { size: 7 });
    expect((await lab.drift()).changes).toMatchObject([
      { action: 'update', fields: [{ path: 'size', before: 7, after: 2, drift: true }, { path: 'outputs.size' }] },
    ]);
    // The manifest says nothing of labels, which to this provider means that there are none.
    world.edit('a', { size: 2, labels: { by: 'hand' } });
    expect((await lab.drift()).changes).toMatchObject([{ reasons: [expect.stringContaining('labels')] }]);
    await lab.repair();
    expect(world.objects).toMatchObject([{ id, labels: null, revision: 3 }]);

    expect((await lab.plan(a({ size: 3, zone: 'b' }))).changes).toMatchObject([
      { action: 'replace', certain: true, fields: [{ path: 'size' }, { path: 'zone', replaces: true }] },
    ]);
    expect(await lab.apply(a({ zone: 'b' }))).toEqual(['delete a', 'create a pin-1234']);
    world.remove('a');
    expect(changesOf(await lab.drift())).toEqual(['create a']);

    world.put({ id: 'found', name: 'b', size: 1, token: 'its-token', labels: { team: 'web' } });
    expect(await refusal(importResource(lab.engine, at('b'), 'absent', {}))).toMatchObject([
      { code: 'object-not-found' },
    ]);
    const { config } = await importResource(lab.engine, 'lab/lab_thing/b', 'found', {});
    expect(config).toEqual({ name: 'b', size: 1, labels: { team: 'web' } });
    expect(changesOf(await lab.plan([settings(), thing('b', { labels: { team: 'web' } })]))).toEqual([]);

    expect((await lab.destroy()).status).toBe('succeeded');
    expect(world.objects).toEqual([]);
    expect(world.processes).toHaveLength(1);
    await lab.close();
    expect(world.processes.filter(isRunning)).toEqual([]);
  });

  test('carries every kind of attribute and block', async () => {
    const { lab, world } = await open(release);
    const [one, two] = [{ key: 'one', secret: 'hidden-one' }, { key: 'two' }];
    const nested = { nested: one, nested_list: [one, two], nested_set: [two, one], nested_map: { x: one } };
    const config = {
      name: 'k',
      flag: 'yes',
      int32: -7,
      int64: '9223372036854775807',
      float32: 0.5,
      float64: 0.1,
      number: '0.12345678901234567890123',
      list: ['b', 'a', 'b'],
      set: [3, 1, 2],
      map: { 'a.b': [true, false], empty: [] },
      dynamic: { any: [1, 'two', { three: true }] },
      object: { host: 'h', pair: ['p', true] },
      block: one,
      block_list: [{ key: 'outer', deep: [{ zone: 'a' }] }, two],
      block_set: [one, two],
      ...(release === 'v6' && nested),
    };
    const kinds = (edits) => [settings(), declare('lab', 'kinds', 'k', { ...config, ...edits })];
    await lab.apply([...kinds(), declare('lab', 'kinds', 'bare', { name: 'bare' })]);

    const { id } = world.find('k');
    expect(world.text(id)).toContain('"int64":9223372036854775807');
    expect(world.text(id)).toContain('"number":0.12345678901234567890123');
    const { outputs } = await lab.get('lab/kinds/k', { showSecrets: true });
    expect(outputs).toMatchObject({
      ...config,
      flag: true,
      set: [1, 2, 3],
      ...(release === 'v6' && { nested_set: [one, two] }),
    });
    expect(outputs.block_list[1].serial).toBe(world.find('k').block_list[1].serial);
    expect(world.find('bare')).toMatchObject({ block: null, list: null, dynamic: null });
    expect(JSON.stringify(await lab.get('lab/kinds/k'))).not.toContain('hidden-one');
    expect(changesOf(await lab.drift())).toEqual([]);
    expect(changesOf(await lab.plan(kinds({ set: [2, 3, 1], block_set: [two, one] })))).toEqual([]);

    const edits = { dynamic: 'text now', block: undefined, block_set: [two, { key: 'three' }] };
    expect(await lab.apply(kinds(edits))).toEqual(['update k']);
    expect(world.find('k')).toMatchObject({ id, block: null, dynamic: { type: 'string', value: 'text now' } });
    expect(changesOf(await lab.plan(kinds(edits)))).toEqual([]);
    const moved = { ...edits, block_list: [{ key: 'outer', deep: [{ zone: 'b' }] }, two] };
    expect((await lab.plan(kinds(moved))).changes).toMatchObject([
      { action: 'replace', fields: [{ path: 'block_list[0].deep[0].zone', replaces: true }] },
    ]);

    const imported = await importResource(lab.engine, 'lab/kinds/copy', id, {});
    expect(changesOf(await lab.plan([settings(), declare('lab', 'kinds', 'copy', imported.config)]))).toEqual([]);
  });
});

test('a provider on the older SDK shows no change that it would not make', async () => {
  const { lab, world } = await open('sdk');
  const config = {
    zone: 'eu',
    labels: {},
    rule: [{ port: 443 }, { port: 53, protocol: 'udp' }],
    timeouts: { create: '2m' },
  };
  const all = (edits) => [settings(), thing('a', { ...config, ...edits }), thing('bare')];
  await lab.apply(all());
  expect(world.find('a')).toMatchObject({ zone: 'EU', health: [{ port: 80 }] });
  expect(changesOf(await lab.plan(all()))).toEqual([]);
  expect(await lab.apply(all({ zone: 'Eu', hosts: [], public: false }))).toEqual([]);

  const edits = { rule: [{ port: 22 }, { port: 443 }], egress: [{ port: 25, protocol: 'tcp' }] };
  expect(await lab.apply(all(edits))).toEqual(['update a']);
  expect(
    world
      .find('a')
      .rule.map(({ port }) => port)
      .sort(),
  ).toEqual([22, 443]);
  expect(changesOf(await lab.drift())).toEqual([]);
  world.edit('a', { rule: [{ port: 23, protocol: 'tcp' }] });
  expect(await lab.apply(all(edits))).toEqual(['update a']);
  expect(await lab.apply(all({ ...edits, zone: 'us' }))).toEqual(['delete a', 'create a']);
  expect(await refusal(lab.plan(all({ health: [{ port: 1 }, { port: 2 }] })))).toMatchObject([
    { path: 'config.health' },
  ]);

  world.put({ ...world.find('a'), id: 'found', name: 'b' });
  const imported = await importResource(lab.engine, at('b'), 'found', {});
  for (const declared of [imported.config, { ...edits, zone: 'us' }])
    expect(changesOf(await lab.plan([settings(), thing('b', declared)]))).toEqual([]);
  await lab.destroy();
  expect(world.objects).toEqual([]);
});

test('references, secrets, data sources and functions work between the two kinds of provider', async () => {
  const { lab, world } = await open();
  const all = (size) => [
    declare('holdfast', 'password', 'key'),
    settings({ key: '${holdfast/password/key.outputs.value}' }),
    thing('a', { size, labels: { secret: '${holdfast/password/key.outputs.value}' } }),
    thing('b', { zone: output('a', 'id'), size: { $fn: 'lab/sum', args: [output('a', 'revision'), 10, '100'] } }),
    declare('lab', 'data.lab_thing', 'found', { id: output('b', 'id') }),
    declare('local', 'file', 'out', {
      path: 'out',
      content: `\${lab/data.thing/found.outputs.name} ${output('a', 'token')}`,
    }),
  ];
  await lab.apply(all(1));
  expect(readFileSync(join(lab.root, 'out'), 'utf8')).toBe(`b ${world.find('a').token}`);
  expect(world.find('b')).toMatchObject({ zone: world.find('a').id, size: 111 });
  expect((await lab.get(at('a'))).outputs.labels).toEqual({ secret: '(sensitive)' });
  expect((await lab.get('local/file/out')).config.content).toBe('(sensitive)');

  // The provider knows that the id stays, so b is not up for replacement, and that the revision does not.
  expect(changesOf(await lab.plan(all(2))).slice(0, 2)).toEqual(['update a', 'update b?']);
  expect(await lab.apply(all(2))).toEqual(['update a', 'update b']);
  expect(world.find('b').size).toBe(112);
});

test('what the provider says of a config is shown at its line', async () => {
  const { lab, world } = await open();
  const yaml = (folder, ...configs) => ({
    'lab.yaml': [
      `provider: lab\nresource: provider\nname: default\nconfig:\n  folder: ${folder}\n`,
      ...configs.map((config, index) => `provider: lab\nresource: ${config}\nname: r${index}\n`),
    ].join('---\n'),
  });
  const files = yaml(
    '../up',
    'lab_thing\nconfig:\n  name: a\n  size: -1\n  labels:\n    owner: me',
    'thing\nconfig:\n  nmae: b\n  size: many',
  );
  const found = await refusal(lab.plan(files));
  expect(found.map(({ line, path, code }) => `${line} ${path} ${code}`)).toEqual([
    '5 config.folder plan-refused',
    '11 config.size plan-refused',
    '13 config.labels.owner plan-refused',
    '19 config.nmae unknown-field',
    '19 config.name missing-field',
    '20 config.size invalid-value',
  ]);
  expect(found[1].message).toContain('Bad size: It cannot be negative.');

  const wrong = yaml(
    'world',
    'data.thing\nconfig:\n  id: absent',
    'thing\nconfig:\n  name: { $fn: lab/sum, args: [-1] }',
  );
  await lab.draft(yaml('world'));
  await validateManifests(lab.engine, await loadManifests(['lab.yaml'], { root: lab.root, cwd: lab.root, env: {} }));
  expect(world.processes).toEqual([]);
  expect(await refusal(lab.plan(wrong))).toMatchObject([
    { line: 10, message: expect.stringContaining('No such thing') },
    { line: 16, message: expect.stringContaining('args[0]: It cannot be negative.') },
  ]);
  expect((await lab.plan([settings(), thing('a', { size: 101 })])).warnings).toEqual([
    { address: at('a'), message: 'size: Large size: It will be costly.' },
  ]);
  const [refused] = await refusal(lab.plan([settings({ key: 'revoked-abcdef' }), thing('a')]));
  expect(refused).toMatchObject({
    code: 'invalid-provider-settings',
    message: expect.stringContaining('The key (sensitive) was revoked'),
  });
});

test('an ignored field stays as it really is, and each settings have a process of their own', async () => {
  const { lab, world } = await open();
  const all = (size) => [
    settings(),
    settings({ key: 'another-key' }, 'eu'),
    thing('a', { size, labels: { by: 'us' } }, { lifecycle: { ignore: ['labels'] } }),
    thing('b', {}, { using: 'eu' }),
  ];
  await lab.apply(all(1));
  world.edit('a', { labels: { by: 'hand' } });
  expect(await lab.apply(all(1))).toEqual([]);
  expect(await lab.apply(all(2))).toEqual(['update a']);
  expect(world.find('a')).toMatchObject({ size: 2, labels: { by: 'hand' } });
  expect(world.processes).toHaveLength(2);
});

test('a setting that may say where objects live changes only with --same-objects, unless the project frees it', async () => {
  const { lab, world, use } = await open();
  await lab.apply([settings(), thing('a')]);
  const moved = [settings({ folder: './world' }), thing('a')];
  expect(await refusal(lab.plan(moved))).toMatchObject([{ code: 'immutable-field', path: 'config.folder' }]);
  expect(await lab.apply([settings({ key: 'rotated-key' }), thing('a')])).toEqual([]);
  expect(await lab.apply(moved, { sameObjects: true })).toEqual([]);

  await use('v6', { toml: 'immutable_settings = ["key"]' });
  expect(await lab.apply([settings(), thing('a')])).toEqual([]);
  expect(await refusal(lab.plan([settings({ key: 'another-key' }), thing('a')]))).toMatchObject([
    { path: 'config.key' },
  ]);
  await use('v6', { toml: 'immutable_settings = ["foldr"]' });
  expect(await refusal(lab.plan(moved))).toMatchObject([
    { code: 'invalid-setting', hint: expect.stringContaining('folder') },
  ]);
  expect(world.names).toEqual(['a']);
});

test('a variable that the plugin reads for such a setting is held too, and its absence is reported once', async () => {
  const { lab, world, use } = await open('sdk');
  const things = [thing('a'), thing('b')];
  expect(await refusal(lab.plan(things))).toMatchObject([{ code: 'invalid-provider-settings' }]);
  const toml = 'immutable_variables = ["LAB_ACCOUNT"]';
  await use('sdk', { env: { LAB_FOLDER: 'world' } });
  await lab.apply([thing('a')]);
  await use('sdk', { toml, env: { LAB_FOLDER: 'world', LAB_ACCOUNT: 'one' } });
  await lab.apply(things);

  const refused = (name) => [{ code: 'location-changed', message: expect.stringMatching(name) }];
  await use('sdk', { toml, env: { LAB_FOLDER: 'world', LAB_ACCOUNT: 'two' } });
  expect(await refusal(lab.plan(things))).toMatchObject(refused(/thing\/b .*LAB_ACCOUNT/));
  await use('sdk', { env: { LAB_FOLDER: 'elsewhere' } });
  expect(await refusal(lab.destroy())).toMatchObject(refused(/thing\/a .*LAB_FOLDER/));
  expect(world.names).toEqual(['a', 'b']);
});

test('a newer release upgrades the state, and an older one is refused', async () => {
  const { lab, world, use } = await open('old');
  await lab.apply([settings(), thing('a')]);
  const stateOf = async () => toStateObject((await lab.engine.store.records.get(at('a'))).applied);
  const [old, { serial }] = [await stateOf(), world.find('a')];
  expect(old).toMatchObject({ schemaVersion: 0, private: expect.any(String) });

  await use('v6');
  const type = await lab.engine.catalog.require(at('a'));
  expect(pluginTypeOf(type).typeName).toBe('lab_thing');
  expect(describeType(type).fields.find(({ name }) => name === 'name')).toMatchObject({
    type: 'string',
    required: true,
  });
  expect(await fromStateObject(type, { ...old, sensitivePaths: [['name']] })).toMatchObject({
    config: { name: 'a', size: 1 },
    outputs: { token: serial },
    secretOutputs: expect.arrayContaining([['name'], ['token']]),
    privateState: { schemaVersion: 1, private: old.private },
  });
  expect(await lab.apply([settings(), thing('a', { size: 2 })], { refresh: false })).toEqual(['update a']);
  expect(world.find('a')).toMatchObject({ token: serial, revision: 2 });
  expect(JSON.parse((await stateOf()).attributes)).toEqual(world.find('a'));

  await use('old');
  expect((await lab.drift()).unreadable).toMatchObject([{ error: { code: 'record-too-new' } }]);
});
