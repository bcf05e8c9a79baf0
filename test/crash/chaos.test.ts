import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { audit } from '../../scripts/chaos/audit.mjs';
import { Cloud } from '../../scripts/chaos/cloud.mjs';
import { Project } from '../../scripts/chaos/project.mjs';
import { killAt, RESUME, succeed } from './scene.js';

const kinds = (faults) => faults.map(({ kind }) => kind);

function chaos(...args: string[]) {
  return execa(process.execPath, [join(import.meta.dirname, '../../scripts/chaos.mjs'), ...args], { reject: false });
}

describe.concurrent('chaos', () => {
  it('finds no fault in a short seeded round', async ({ expect }) => {
    const { exitCode, stdout, stderr } = await chaos('--kills', '8', '--lanes', '3', '--seed', '1', '--no-build');
    expect(stdout, stderr).toContain('Faults: 0.');
    expect(stdout).toMatch(/^all .* 8$/m);
    expect(exitCode).toBe(0);
  });

  it('catches a provider that ignores its idempotency key', async ({ expect, onTestFinished }) => {
    const project = await Project.create({ ignoreKeys: true });
    onTestFinished(() => project.close());
    project.declare({ a: { type: 'volume' } });
    await killAt(project, 'after create a');
    await succeed(project, RESUME);

    expect(kinds(await project.audit())).toEqual(['duplicate', 'orphan', 'not-as-declared']);
  });

  it('refuses a count that is not one', async ({ expect }) => {
    expect(await chaos('--kills', 'many')).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('--kills') });
  });
});

describe('the audit', () => {
  const goal = { a: { type: 'volume' } };
  const object = { id: 'obj-1', name: 'a', zone: 1, size: 1, running: true };
  const record = { address: 'a', state: 'ready', config: { zone: 1, size: 1 }, outputs: { id: 'obj-1' }, retired: [] };

  it.each([
    ['nothing', [object], [record], []],
    ['an object without a record', [object], [], ['lost-record']],
    ['a record without an object', [], [record], ['false-record', 'not-as-declared']],
    ['a record of other values', [object], [{ ...record, config: { zone: 1, size: 2 } }], ['false-record']],
    ['work left over', [object], [{ ...record, retired: [{ id: 'obj-0' }] }], ['unfinished']],
    ['a half-made object', [{ ...object, running: false }], [record], ['not-as-declared']],
    ['a stray object', [object, { ...object, id: 'obj-2', name: 'b' }], [record], ['orphan', 'not-as-declared']],
  ])('finds %s', (_, objects, records, expected) => {
    const cloud = new Cloud();
    for (const one of objects) cloud.objects.set(one.id, one);
    expect(kinds(audit(goal, cloud, records))).toEqual(expected);
  });

  it('hears from the cloud of overlaps, deletes in use and dangling ids', async ({ onTestFinished }) => {
    const cloud = await Cloud.start();
    onTestFinished(() => cloud.close());
    const send = (verb, body) => fetch(`${cloud.url}/${verb}`, { method: 'POST', body: JSON.stringify(body) });
    await send('create', { name: 'a' });
    await send('create', { name: 'b', fields: { uses: 'obj-1' } });
    const hold = cloud.hold('before', 'update', 'a');
    const update = send('update', { name: 'a', id: 'obj-1' });
    await hold.reached;
    await send('delete', { name: 'a', id: 'obj-1' });
    hold.release();
    await update;

    expect(kinds(cloud.faults)).toEqual(['overlap', 'in-use', 'dangling']);
  });
});
