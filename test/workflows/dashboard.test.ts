import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/chromium.js';
import { tempProject } from '../support/cli.js';
import { clientFor, expectNoSecrets, historyTree, textOf } from '../support/histories.js';
import { temporalBinary } from '../support/temporal.js';

const SECRET = 'tr0ub4dor&3-and-more';

const main = { provider: 'shop', resource: 'database', name: 'main' };
const manifests = [
  { ...main, config: { name: 'orders', password: '${holdfast/secret/keys.outputs.data.password}' } },
  {
    provider: 'shop',
    resource: 'app',
    name: 'storefront',
    config: { database: main, database_url: { ...main, field: 'connection_url' } },
  },
];

test("Temporal's own command applies inline manifests, and its histories and Web UI show the resources", async () => {
  const secret = { provider: 'holdfast', resource: 'secret', name: 'keys', config: { data: { password: SECRET } } };
  const project = tempProject({ from: 'test/fixtures/shop', files: { 'keys.json': JSON.stringify(secret) } });
  await project.ok('apply keys.json --yes');
  const worker = project.start('worker');
  const { address, taskQueue, ui } = (await project.json('status')).temporal;

  const flags = ['--address', address, '--task-queue', taskQueue, '--workflow-id', 'by-hand', '--output', 'json'];
  const args = ['workflow', 'execute', '--type', 'apply', ...flags, '--input', JSON.stringify({ manifests })];
  const executed = await project.spawn(await temporalBinary(), args).ended;
  expect(executed.json, worker.output).toMatchObject({ status: 'COMPLETED', result: { run: 'by-hand' } });
  expect([project.exists('cloud/orders/storefront.client'), project.exists('cloud/storefront-sessions')]).toEqual([
    true,
    true,
  ]);
  const stored = await project.json('get shop/database/main --show-secrets');
  expect(stored.outputs.connection_url).toContain(encodeURIComponent(SECRET));

  const client = await clientFor(address);
  const tree = await historyTree(client, 'by-hand');
  expect(tree.map(({ type, workflowId, parent }) => [type, workflowId, parent])).toEqual([
    ['apply', 'by-hand', undefined],
    ['applyResource', 'shop/shop/app/storefront', 'by-hand'],
    ['applyResource', 'shop/shop/database/main', 'shop/shop/app/storefront'],
    ['applyResource', 'shop/shop/database/storefront-sessions', 'shop/shop/app/storefront'],
  ]);
  const text = textOf(tree);
  expect(text).toContain('holdfast/secret/keys.outputs.data.password');
  expectNoSecrets(text, [SECRET], 'the histories');

  const count = async (query) => (await client.workflow.count(query)).count;
  await expect.poll(() => count('HoldfastProject = "shop" AND HoldfastType = "shop/database"')).toBe(2);
  const [run] = (await client.workflow.getHandle('by-hand').describe()).searchAttributes.HoldfastRun;
  await expect.poll(() => count(`HoldfastRun = "${run}"`)).toBe(4);

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  page.setDefaultTimeout(120_000);
  const shown = () => page.locator('body').innerText();
  await page.goto(
    `${new URL(ui).origin}/namespaces/default/workflows?query=${encodeURIComponent(`HoldfastRun="${run}"`)}`,
  );
  for (const { workflowId } of tree) await expect.poll(shown).toContain(workflowId);
  await page.getByRole('link', { name: 'shop/shop/app/storefront' }).click();
  await expect.poll(shown).toContain('apply shop/database/main');
  await expect.poll(shown).toContain('apply shop/database/storefront-sessions');
});
