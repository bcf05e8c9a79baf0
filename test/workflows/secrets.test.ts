import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempProject } from '../support/cli.js';
import { clientFor, expectNoSecrets, textOf } from '../support/histories.js';

const [OLD, NEW, TOKEN, PIN] = ['old/pa55 "word"+Qx7', 'new/pa55 "word"+Zk2', 'tok-5f1d9c27e4b8', 'not-a-number-8841'];

const MANIFESTS = `
- { provider: leaky, resource: provider, name: default, config: { token: { $env: TOKEN } } }
- { provider: leaky, resource: echo, name: a, config: { password: { $env: PASSWORD } } }
- { provider: leaky, resource: echo, name: b, config: { text: 'embedded \${leaky/echo/a.outputs.copy} here' } }
`;

const failing = (how) => `
- provider: leaky
  resource: echo
  name: ${how}
  lifecycle: { attempts: 2 }
  config: { fail: ${how}, password: { $env: PASSWORD } }`;

test('scenarios 20 and 21: planted secrets reach no output, no history and no file', { timeout: 600_000 }, async () => {
  const project = tempProject({
    env: { TOKEN, PASSWORD: OLD, HOLDFAST_DEBUG: '1' },
    files: {
      'holdfast.toml': 'providers = ["./leaky.ts"]',
      'leaky.ts': readFileSync(join(import.meta.dirname, '../fixtures/leaky.ts')),
      'resources/main.yaml': MANIFESTS,
      'failing.yaml': ['error', 'string', 'outputs'].map(failing).join(''),
      'mistyped.yaml': `{ provider: leaky, resource: echo, name: pin, config: { pin: ${PIN} } }`,
    },
  });
  const secrets = [OLD, NEW, TOKEN, PIN];
  // A message that showed only the start of a secret would give it away too.
  const fragments = [...secrets, ...secrets.map((secret) => secret.slice(0, 12))];
  async function run(args, code = 0, env = {}) {
    const { output, ...result } = await project.run(args, { env });
    expect(result.code, `${args}: ${output}`).toBe(code);
    expectNoSecrets(output, fragments, `the output of ${args}:\n${output}\n`);
    return output;
  }
  function searchFiles() {
    const files = readdirSync(project.path('.holdfast'), { recursive: true }).map((name) => join('.holdfast', name));
    expect(files.length).toBeGreaterThan(2);
    for (const name of [...files, 'saved.plan'].filter((one) =>
      statSync(project.path(one), { throwIfNoEntry: false })?.isFile(),
    ))
      expectNoSecrets(readFileSync(project.path(name), 'latin1'), secrets, name);
  }

  await run('apply --yes');
  project.env.PASSWORD = NEW;
  await run('plan --json');
  await run('plan --out saved.plan');
  await run('apply saved.plan --yes');
  expect((await project.json('get leaky/echo/b --show-secrets')).outputs.text).toBe(`embedded ${NEW} here`);

  expect(await run('drift', 3, { LEAKY_DRIFT: '1' })).toContain('leaky/echo/b');
  await run('drift --json', 3, { LEAKY_DRIFT: '1' });
  expect(await run('apply mistyped.yaml --yes', 2)).toContain('pin');
  expect(await run('apply failing.yaml --yes', 1)).toContain('failed');
  await run('retry --json', 1);
  expect(await run('logs leaky/echo/error')).toMatch(/logged[^]*printed[^]*left behind/);
  for (const args of [
    'logs leaky/echo/b --json',
    'get leaky/echo/error',
    'list --outputs',
    'list --json',
    'graph',
    'runs',
  ])
    await run(args);
  searchFiles();
  await run('destroy --yes');

  const client = await clientFor((await project.json('status')).temporal.address);
  const histories = [];
  for await (const { workflowId, runId } of client.workflow.list())
    histories.push(textOf(await client.workflow.getHandle(workflowId, runId).fetchHistory()));
  expect(histories.join()).toMatch(/failed [^]*thrown |thrown [^]*failed /);
  expectNoSecrets(histories.join(), fragments, 'the histories');
  searchFiles();
});
