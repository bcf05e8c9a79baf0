import { readdirSync } from 'node:fs';
import { Client, Connection } from '@temporalio/client';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Project } from '../support/cli.js';

const PASSWORD = 'correct-horse-battery';
const FILE = 'resources/shop.yaml';
const [SECRET, MAIN, APP, SESSIONS] = [
  'holdfast/secret/orders-password',
  'shop/database/main',
  'shop/app/storefront',
  'shop/database/storefront-sessions',
];

// Each step starts where the one before ended.
describe('the shop', () => {
  let shop: Project;
  let link: string;
  beforeAll(() => void (shop = new Project({ from: 'test/fixtures/shop', env: { ORDERS_PASSWORD: PASSWORD } })));
  afterAll(() => shop.remove());

  const finished = (stderr: string) => [...stderr.matchAll(/^✓ (\S+) +(\w+)/gm)].map(([, ...parts]) => parts.join(' '));
  const runCount = async () => (await shop.json('runs')).length;

  test('applies', async () => {
    const { stdout, output } = await shop.ok('apply --yes');
    expect(stdout).toContain('Plan: 3 to create.');
    expect(stdout).toMatch(/Done in \S+: 4 created\./);
    expect(output).not.toContain(PASSWORD);
    link = /^Web UI: (\S+)$/m.exec(stdout)![1]!;

    const listed = await shop.json('list');
    expect(listed.map(({ address, state, owner }: any) => [address, state, owner])).toEqual([
      [SECRET, 'ready', null],
      [APP, 'ready', null],
      [MAIN, 'ready', null],
      [SESSIONS, 'ready', APP],
    ]);
    expect(shop.read('cloud/orders/size')).toBe('100');
  });

  test('links to a run in which the app has two children, and no history holds the password', async () => {
    const { temporal } = await shop.json('status');
    expect(temporal).toMatchObject({ running: true, namespace: 'default', taskQueue: 'holdfast-shop' });
    const described = await fetch(link.replace(temporal.ui, `${temporal.ui}/api/v1`));
    expect((await described.json()).workflowExecutionInfo.type.name).toBe('apply');

    const connection = await Connection.connect({ address: temporal.address });
    const client = new Client({ connection });
    const eventsOf = async (id: string) => (await client.workflow.getHandle(id).fetchHistory()).events!;
    const children = (await eventsOf(`shop/${APP}`)).flatMap(
      (event) => event.childWorkflowExecutionStartedEventAttributes?.workflowExecution?.workflowId ?? [],
    );
    expect(children).toEqual([`shop/${MAIN}`, `shop/${SESSIONS}`]);

    const run = decodeURIComponent(link.split('/').at(-1)!);
    for (const id of [run, ...[SECRET, MAIN, APP, SESSIONS].map((address) => `shop/${address}`)]) {
      const json = JSON.stringify(await eventsOf(id));
      const payloads = [...json.matchAll(/"data":"([^"]*)"/g)].map(([, data]) => Buffer.from(data!, 'base64'));
      expect(payloads).not.toHaveLength(0);
      expect(json + payloads.join()).not.toContain(PASSWORD);
    }
    await connection.close();
  });

  test('shows secrets only when asked', async () => {
    const shown = await Promise.all(['list --outputs', `get ${MAIN}`, `get ${MAIN} --json`].map((one) => shop.ok(one)));
    for (const { output } of shown) expect(output).toContain('(sensitive)');
    for (const { output } of shown) expect(output).not.toContain(PASSWORD);
    expect((await shop.ok(`get ${MAIN} --show-secrets`)).stdout).toContain(`password = "${PASSWORD}"`);
  });

  test('has nothing to do the second time', async () => {
    expect(await shop.json('apply --yes')).toMatchObject({ run: null, resources: [] });
    expect(await runCount()).toBe(1);
  });

  test('updates the database, then the app', async () => {
    shop.edit(FILE, 'size_gb: "100"', 'size_gb: 200');
    const { stdout, stderr } = await shop.ok('apply --yes');
    expect(stdout).toContain('~ size_gb = 100 → 200');
    expect(finished(stderr)).toEqual([`${MAIN} updated`, `${APP} updated`]);
    expect((await shop.json(`get ${APP}`)).outputs.database_size_gb).toBe(200);
    expect(shop.read('cloud/orders/size')).toBe('200');
  });

  test("fails a rename after one attempt, with the provider's words, and recovers when it is reverted", async () => {
    shop.edit(FILE, 'name: Orders', 'name: sales');
    const { code, stderr } = await shop.run('apply --yes');
    expect(code).toBe(1);
    expect(stderr).toContain(
      'A database cannot be renamed.\n  Field: name (resources/shop.yaml:21:9)\n  Hint: Destroy it, then apply again.',
    );
    expect(stderr.match(/main +updating/g)).toHaveLength(1);
    expect((await shop.json('list --state failed')).map(({ address }: any) => address)).toEqual([MAIN]);

    shop.edit(FILE, 'name: sales', 'name: Orders');
    await shop.ok('apply --yes');
    expect(await shop.json('list --state ready')).toHaveLength(4);
  });

  test('refuses a typo, a broken rule and a destroy of what is in use, and runs nothing', async () => {
    const before = await runCount();
    shop.edit(FILE, 'size_gb', 'sise_gb');
    const typo = await shop.run('apply --yes');
    expect(typo.code).toBe(2);
    expect(typo.stderr).toContain('resources/shop.yaml:22:3');
    expect(typo.stderr).toContain('Did you mean "size_gb"?');
    shop.edit(FILE, 'sise_gb', 'size_gb');

    shop.edit(FILE, '  banner:', '  min_replicas: 11\n  banner:');
    const rule = await shop.run('apply --yes');
    expect(rule).toMatchObject({ code: 2, stderr: expect.stringContaining('must not exceed max_replicas') });

    const used = await shop.run(`destroy ${MAIN} --yes`);
    expect(used).toMatchObject({ code: 2, stderr: expect.stringContaining(`${APP} uses it`) });
    expect(await runCount()).toBe(before);
  });

  test('is destroyed in order, and its server stops', async () => {
    const { stderr } = await shop.ok('destroy --yes');
    expect(finished(stderr)).toEqual([SESSIONS, APP, MAIN, SECRET].map((address) => `${address} deleted`));
    expect(readdirSync(shop.path('cloud'))).toEqual([]);
    expect((await shop.ok(`logs ${MAIN}`)).stdout).toMatch(/Created\.[^]*cannot be renamed[^]*Deleted\./);

    expect(await shop.json('down')).toEqual({ stopped: true });
    expect((await shop.json('status')).temporal).toMatchObject({ running: false, address: null });
  });
});
