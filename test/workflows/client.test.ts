import { pathToFileURL } from 'node:url';
import { connect, InputError, RunFailedError } from 'holdfast/client';
import { expect, onTestFinished, test } from 'vitest';
import { tempProject } from '../support/cli.js';
import { clientFor, expectNoSecrets, historyTree, textOf } from '../support/histories.js';
import { startTemporal } from '../support/temporal.js';

const file = (name, config) => ({ provider: 'local', resource: 'file', name, config });

test('the typed client works through a given Temporal client, and keeps manifests out of history', async () => {
  const temporal = await startTemporal();
  onTestFinished(() => temporal.stop());
  const project = tempProject({ files: { 'taken.txt': 'theirs' } });
  const client = await clientFor(temporal.address);
  const holdfast = await connect({ cwd: project.root, client });
  onTestFinished(() => holdfast.close());

  const content = 'words for the file alone';
  const manifests = [file('motd', { path: 'motd.txt', content })];
  expect(await holdfast.plan({ manifests })).toMatchObject({
    changes: [{ address: 'local/file/motd', action: 'create' }],
  });
  const { run } = await holdfast.apply({ manifests });
  expect(project.read('motd.txt')).toBe(content);
  expect(await holdfast.get('local/file/motd')).toMatchObject({ state: 'ready', config: { content } });
  expectNoSecrets(textOf(await historyTree(client, run)), [content], 'the histories');

  await expect(holdfast.apply({ manifests: [file('bad', { paht: 'x' })] })).rejects.toBeInstanceOf(InputError);
  await expect(holdfast.destroy({})).rejects.toBeInstanceOf(InputError);
  const failed = await holdfast
    .apply({ manifests: [file('taken', { path: 'taken.txt', content })] })
    .catch((error) => error);
  expect(failed).toBeInstanceOf(RunFailedError);
  expect(failed.result.resources).toMatchObject([{ address: 'local/file/taken', state: 'failed' }]);
  expect(await holdfast.list({ state: 'failed' })).toHaveLength(1);

  await holdfast.destroy({ all: true });
  expect([await holdfast.list(), project.exists('motd.txt'), project.read('taken.txt')]).toEqual([[], false, 'theirs']);
  expect((await client.workflow.getHandle(run).describe()).status.name).toBe('COMPLETED');
});

test("what a provider prints stays out of the embedding program's output, which is left as it is", async () => {
  const project = tempProject({
    files: {
      'holdfast.toml': 'providers = ["./loud.mjs"]',
      'loud.mjs': `import { defineProvider, sensitive, z } from 'holdfast';
        export const echo = defineProvider('loud').dataSource('echo', {
          config: z.object({ token: sensitive(z.string()) }),
          outputs: z.object({}),
          onRead: ({ config }) => (console.log(config.token), console.error(config.token), (globalThis.heard = true), {}),
        });`,
      'main.mjs': `import { connect } from '${pathToFileURL(`${import.meta.dirname}/../../dist/src/runtime/client.js`)}';
        const holdfast = await connect();
        await holdfast.plan({ manifests: [{ provider: 'loud', resource: 'data.echo', name: 'a', config: { token: 'hunter2' } }] });
        process.stdout.write('heard: ');
        console.log(globalThis.heard);
        console.error('ours');
        await holdfast.close();`,
    },
  });
  const { ended } = project.spawn(process.execPath, ['main.mjs']);
  expect(await ended).toMatchObject({ code: 0, stdout: 'heard: true\n', stderr: 'ours\n' });
});
