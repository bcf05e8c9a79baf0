import { expect, test } from 'vitest';
import { labsOnOneServer, thing, uses } from './lab.js';

const lab = labsOnOneServer();

async function applyUntilHeld() {
  const project = lab(thing('a', { value: 'x' }), thing('b', uses('a')));
  project.write('hold-a', '');
  const apply = project.start('apply --yes --json');
  await apply.waitFor('lab/thing/a  held at the gate');
  return { project, apply };
}

test('a second Ctrl-C exits at once, and resume finishes the run that a kill interrupts', async () => {
  const { project, apply } = await applyUntilHeld();
  await apply.kill('SIGKILL');
  const [{ run, status }] = await project.json('runs');
  expect(status).toBe('interrupted');
  expect((await project.json('status')).runs).toEqual([{ run, status }]);

  project.delete('hold-a');
  project.write('hold-b', '');
  const resume = project.start('resume');
  await resume.waitFor('lab/thing/b  held at the gate');
  expect(await project.states()).toEqual({ a: 'ready', b: 'processing' });
  resume.child.kill('SIGINT');
  await resume.waitFor('Ctrl-C again');
  expect((await resume.kill('SIGINT')).code).toBe(130);

  project.delete('hold-b');
  expect((await project.ok('apply --yes')).stderr).toContain(`Found the interrupted run ${run}`);
  expect(await project.states()).toEqual({ a: 'ready', b: 'ready' });
  expect(await project.json('resume')).toMatchObject({ run: null, resources: [] });
});

test("cancel stops another command's run", async () => {
  const { project, apply } = await applyUntilHeld();
  const cancel = project.start('cancel');
  await cancel.waitFor('Run lab-');
  project.delete('hold-a');

  expect((await cancel.ended).code).toBe(0);
  const { code, json } = await apply.ended;
  expect([code, json.status]).toEqual([1, 'cancelled']);
  expect(project.calls()).toEqual(['create a']);
});

test('a failure blocks its dependents alone, and retry goes on, here through a worker', async () => {
  const project = lab(thing('a', { value: 'x' }), thing('b', uses('a')), thing('c'));
  const worker = project.start('worker');
  await worker.waitFor('Worker ready');
  project.write('fail-a', '');

  const { code, json, stderr } = await project.run('apply --yes --json');
  expect(code).toBe(1);
  expect(json.resources.map(({ state, error }: any) => [state, error?.code])).toEqual([
    ['failed', 'provider-error'],
    ['pending', 'blocked'],
    ['ready', undefined],
  ]);
  expect(stderr).toContain(
    '✗ lab/thing/a failed to create [provider-error]\n  The cloud says no.\n  Hint: Ask nicely.',
  );
  expect(stderr).toContain('"holdfast retry"');

  const logs = project.start('logs lab/thing/a --follow');
  await logs.waitFor('Hint: Ask nicely.');
  project.delete('fail-a');
  expect((await project.ok('retry')).stdout).toMatch(/Done in \S+: 2 created\./);
  expect(project.cloud('b').value).toBe('x');
  await logs.waitFor('Created.');
  expect((await project.ok(['runs', json.run.slice(-6)])).stdout).toContain('lab/thing/a  failed: The cloud says no.');
  expect((await project.json('logs lab/thing/a --tail 3')).map(({ kind }: any) => kind)).toEqual([
    'failed',
    'start',
    'done',
  ]);

  await worker.waitFor(/✓ lab\/thing\/b {2}created\n.*has ended: succeeded/);
  expect((await project.json('status')).workers).toMatchObject([{ pid: worker.child.pid }]);
  expect((await worker.kill('SIGTERM')).code).toBe(0);
});

test('what a provider prints or leaves unhandled is masked, and a call that never returns holds nothing up', async () => {
  const token = 'tok-0123456789abcdef';
  const project = lab(thing('a', { token }), thing('stuck', {}, { lifecycle: { timeout: '1s', attempts: 1 } }));
  project.write('noisy-a', '');
  project.write('hold-stuck', '');

  const { code, json, output } = await project.run('apply --yes --json');
  expect(code).toBe(1);
  expect(json.resources).toMatchObject([{ state: 'ready' }, { state: 'failed', error: { code: 'timeout' } }]);
  for (const text of [output, (await project.ok('logs lab/thing/a')).stdout]) {
    for (const words of ['the token is', '\\u001b[2Jraw', 'left behind', 'thrown later'])
      expect(text).toContain(`${words} (sensitive)`);
    expect(text).not.toContain(token);
  }
});
