import { expect, test } from 'vitest';
import { at, output, thing } from '../engine/cloud.js';
import { changesOf, useLabs } from '../engine/lab.js';

const openLab = useLabs();

/** The failure that a workflow ends with. */
const failureOf = async (result) => (await result.then(expect.unreachable, (error) => error)).cause;

test('a plain Temporal client plans, applies, prunes, finds drift, repairs it and destroys', async () => {
  const lab = await openLab();
  const { execute } = await lab.serve();
  const manifests = [thing('a', { value: '1' }), thing('b', { uses: [output('a')] }), thing('c')];

  expect(changesOf(await execute('plan', { manifests })).sort()).toEqual(['create a', 'create b', 'create c']);
  expect(await lab.states()).toEqual({});
  const applied = await execute('apply', { manifests, scope: 'tenant' });
  expect(applied.resources).toContainEqual({ address: at('b'), action: 'create', state: 'ready', error: null });
  expect(await execute('apply', { manifests, scope: 'tenant' })).toMatchObject({ run: null, resources: [] });

  await execute('apply', { manifests: [], scope: 'another tenant', prune: true });
  await execute('apply', { manifests: manifests.slice(0, 2), scope: 'tenant', prune: true });
  expect(lab.cloud.names).toEqual(['a', 'b']);

  lab.cloud.find('a').value = 'meddled';
  expect(changesOf(await execute('drift', {}))).toContain('update a');
  expect(lab.cloud.find('a').value).toBe('meddled');
  await execute('drift', { repair: true });
  expect(lab.cloud.find('a').value).toBe('1');

  expect(await failureOf(execute('destroy', { addresses: [at('a')] }))).toMatchObject({
    details: [{ diagnostics: [{ code: 'in-use' }] }],
  });
  await execute('destroy', { all: true });
  expect([lab.cloud.names, await lab.states()]).toEqual([[], {}]);
});

test('a run answers the progress query, and fails with its report and the message of the provider', async () => {
  const lab = await openLab();
  const { client, start } = await lab.serve();
  const create = lab.cloud.hold('create slow');
  lab.cloud.fail('create bad');
  const run = await start('apply', { manifests: [thing('slow'), thing('bad'), thing('good')] });
  await create.reached;
  await expect.poll(() => run.query('progress')).toEqual({ total: 3, finished: 2, failed: 1, running: [at('slow')] });
  create.release();

  const { message, details } = await failureOf(run.result());
  expect(message).toContain('The cloud refused to create bad.');
  expect(details[0].resources.map(({ state }) => state).sort()).toEqual(['failed', 'ready', 'ready']);
  const own = await failureOf(client.workflow.getHandle(`${lab.settings.project}/${at('bad')}`).result());
  expect(own.message).toBe('The cloud refused to create bad.');
});

test('input that is malformed fails at once with diagnostics, and changes nothing', async () => {
  const lab = await openLab();
  const { execute } = await lab.serve();
  const cases = [
    ['apply', undefined, 'invalid-input'],
    ['apply', 'manifests', 'invalid-input'],
    ['apply', { manifests: [], prune: true }, 'invalid-input'],
    ['apply', { manifest: [thing('a')] }, 'invalid-input'],
    ['apply', { manifests: [thing('a'), thing('b', { vlaue: '1' })] }, 'unknown-field'],
    ['apply', { manifests: [thing('a', { value: { $env: 'HOME' } })] }, expect.any(String)],
    ['plan', { manifests: [thing('a', { value: { $file: 'holdfast.toml' } })] }, expect.any(String)],
    ['destroy', {}, 'invalid-input'],
    ['destroy', { addresses: [at('nobody')] }, 'unknown-resource'],
    ['drift', { repair: 'please' }, 'invalid-input'],
  ];
  for (const [type, input, code] of cases) {
    const { details } = await failureOf(execute(type, input));
    expect(details[0].diagnostics[0], JSON.stringify(input)).toMatchObject({ code, hint: expect.any(String) });
  }
  for (const [type, input] of [
    ['apply', { staged: 'no-such-run' }],
    ['applyResource', undefined],
    ['deleteResource', { address: 1 }],
  ]) {
    expect(await failureOf(execute(type, input))).toMatchObject({ type: 'bad-input' });
  }
  expect([lab.cloud.calls, await lab.states()]).toEqual([[], {}]);
});

test('a name too long for a workflow id, or one with quotes and Markdown, is applied and deleted', async () => {
  const lab = await openLab();
  const names = [`${'é'.repeat(199)}1`, `${'é'.repeat(199)}2`, `"it's" [a](b) <c> ?#%/\\`];
  await lab.apply(names.map((name) => thing(name)));
  expect(lab.cloud.names).toEqual(names.sort());
  expect([(await lab.destroy()).status, lab.cloud.names]).toEqual(['succeeded', []]);
});
