import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import {
  connectClient,
  connectWorker,
  ensureSearchAttributes,
  ensureTemporal,
  findTemporal,
  workflowLink,
} from '../../src/runtime/connection.js';
import { freePort } from '../../src/runtime/server/ports.js';
import { loadSettings } from '../../src/runtime/settings.js';
import { launchChromium } from '../support/chromium.js';
import { startTemporal, temporalBinary } from '../support/temporal.js';
import { failureOf, scratch } from './scratch.js';

function project(env, files = {}) {
  const cwd = scratch(files);
  return loadSettings({ cwd, env: { XDG_CONFIG_HOME: cwd, ...env } });
}

const find = async (env, files = {}) => findTemporal(await project(env, files));

describe('selecting', () => {
  const FILE = 'temporalio/temporal.toml';
  const profiles = { [FILE]: '[profile.eu]\naddress = "eu.test:1"\nnamespace = "n"\napi_key = "k"\n[profile.bare]' };

  test('by TEMPORAL_ADDRESS in .env, with certificates from the root', async () => {
    const dotenv = 'TEMPORAL_ADDRESS=a.test:1\nTEMPORAL_TLS_SERVER_CA_CERT_PATH=ca.pem\nTEMPORAL_API_KEY=';
    const target = await find({ HOLDFAST_UI_URL: 'https://ui.test/t/' }, { '.env': dotenv, 'ca.pem': 'CA' });
    expect(target).toMatchObject({
      embedded: false,
      address: 'a.test:1',
      namespace: 'default',
      ui: 'https://ui.test/t',
    });
    expect(Buffer.from(target.connectionOptions.tls.serverRootCACertificate).toString()).toBe('CA');
    expect(target.connectionOptions.apiKey).toBeUndefined();
  });

  test('by a named profile, or the default one', async () => {
    expect(await find({ TEMPORAL_PROFILE: 'eu' }, profiles)).toMatchObject({
      namespace: 'n',
      ui: null,
      connectionOptions: { address: 'eu.test:1', apiKey: 'k', tls: true },
    });
    expect((await find({}, { [FILE]: '[profile.default]\naddress = "d.test:1"' })).address).toBe('d.test:1');
  });

  test('other profiles, an empty file and an empty address select nothing', async () => {
    expect((await find({ TEMPORAL_ADDRESS: '' }, profiles)).embedded).toBe(true);
    expect((await find({}, { [FILE]: '' })).embedded).toBe(true);
  });

  test.each([
    [{ TEMPORAL_PROFILE: 'EU' }, /Did you mean \\"eu/],
    [{ TEMPORAL_PROFILE: 'bare' }, /no valid address/],
    [{ TEMPORAL_ADDRESS: 'http://a.test:7233' }, /host:port/],
    [{ TEMPORAL_ADDRESS: 'a.test:1', TEMPORAL_TLS_SERVER_CA_CERT_PATH: 'none.pem' }, /none\.pem/],
  ])('%j is bad input', async (env, expected) => {
    expect(JSON.stringify((await failureOf(find(env, profiles))).diagnostics)).toMatch(expected);
  });

  test('finding the embedded server loads no package of Temporal', () => {
    const dist = new URL('../../dist/src/runtime', import.meta.url).href;
    const script = `
      import { createRequire } from 'node:module';
      const { findTemporal } = await import(${JSON.stringify(`${dist}/connection.js`)});
      await findTemporal(await (await import(${JSON.stringify(`${dist}/settings.js`)})).loadSettings());
      console.log(Object.keys(createRequire('/').cache).some((path) => path.includes('@temporalio')));`;
    const loads = (env) =>
      execFileSync(process.execPath, ['--input-type=module', '-e', script], {
        cwd: scratch(),
        env: { ...process.env, ...env },
        encoding: 'utf8',
      }).trim();
    expect([loads({ FORCE_COLOR: '0' }), loads({ FORCE_COLOR: '0', TEMPORAL_ADDRESS: 'a.test:1' })]).toEqual([
      'false',
      'true',
    ]);
  });
});

describe('connecting', () => {
  let server;
  beforeAll(async () => {
    server = await startTemporal();
    return server.stop;
  });

  async function clientIn(namespace) {
    const create = ['operator', 'namespace', 'create', '--address', server.address, '--namespace', namespace];
    execFileSync(await temporalBinary(), create);
    const client = await connectClient(await find({ TEMPORAL_ADDRESS: server.address, TEMPORAL_NAMESPACE: namespace }));
    onTestFinished(() => client.connection.close());
    await expect.poll(() => client.workflow.count()).toMatchObject({ count: 0 });
    return client;
  }

  test('a worker reaches the cluster, and no server is started', async () => {
    const settings = await project({ TEMPORAL_ADDRESS: server.address });
    const connection = await connectWorker(await ensureTemporal(settings, () => {}));
    onTestFinished(() => connection.close());
    const { namespaceInfo } = await connection.workflowService.describeNamespace({ namespace: 'default' });
    expect(namespaceInfo.name).toBe('default');
    expect(readdirSync(settings.root)).toEqual([]);
  });

  test('a closed port and a missing namespace are named', async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const closed = await find({ TEMPORAL_ADDRESS: address });
    const missing = await find({ TEMPORAL_ADDRESS: server.address, TEMPORAL_NAMESPACE: 'nope' });
    const attempts = [closed, missing].flatMap((target) => [connectClient(target), connectWorker(target)]);
    expect(await Promise.all(attempts.map(failureOf))).toMatchObject([
      ...Array(2).fill({ code: 'temporal-unreachable', message: expect.stringContaining(address) }),
      ...Array(2).fill({ code: 'namespace-missing', message: expect.stringContaining('"nope"') }),
    ]);
  });

  test('closing a connection while a call is being retried fails the call, and not the program', async () => {
    const lost = await startTemporal();
    const client = await connectClient(await find({ TEMPORAL_ADDRESS: lost.address })).finally(lost.stop);
    const call = failureOf(client.workflowService.getSystemInfo({}));
    // The SDK's ten attempts take some 25 s, and nearly all of that is the waits between them.
    await sleep(500);
    await client.connection.close();
    expect(await call).toMatchObject({ details: 'The connection was closed.' });
    await expect(client.workflowService.getSystemInfo({})).rejects.toThrow('The connection was closed.');
  });

  test('search attributes are registered, and usable as soon as that is said', async () => {
    const client = await clientIn('fresh');
    const searchAttributes = { HoldfastProject: ['shop'], HoldfastType: ['local/file'], HoldfastRun: ['r'] };
    const start = () => client.workflow.start('mark', { workflowId: 'w', taskQueue: 'none', searchAttributes });
    await expect(start()).rejects.toThrow();
    await expect.poll(() => ensureSearchAttributes(client)).toBe(true);
    expect((await (await start()).describe()).searchAttributes).toMatchObject(searchAttributes);
  });

  test('a cluster that refuses to register them is no error', async () => {
    const client = await clientIn('full');
    // A namespace on SQL has room for ten Keywords.
    const searchAttributes = Object.fromEntries(Array.from({ length: 10 }, (_, index) => [`Theirs${index}`, 2]));
    await client.connection.operatorService.addSearchAttributes({ namespace: 'full', searchAttributes });
    expect(await ensureSearchAttributes(client)).toBe(false);
  });

  test('a link opens its workflow in the Web UI, whatever the id holds', async () => {
    const target = await find({ TEMPORAL_ADDRESS: server.address, HOLDFAST_UI_URL: server.ui });
    const client = await connectClient(target);
    onTestFinished(() => client.connection.close());
    const browser = await launchChromium();
    onTestFinished(() => browser.close());
    const start = (workflowId) => client.workflow.start('linked-type', { workflowId, taskQueue: 'none' });
    const plain = await start(`shop/local/file/it's (a) 100% #1?`);
    const quoted = await start('shop/tls/key/ca["é"]');
    await expect.poll(() => client.workflow.count('WorkflowType="linked-type"')).toMatchObject({ count: 2 });
    for (const link of [
      workflowLink(target, plain.workflowId),
      workflowLink(target, quoted.workflowId, quoted.firstExecutionRunId),
    ]) {
      const page = await browser.newPage();
      await page.goto(link, { timeout: 60_000 });
      await expect.poll(() => page.textContent('body')).toContain('linked-type');
      await page.close();
    }
    expect(workflowLink(target, quoted.workflowId)).toBeNull();
    expect(workflowLink({ ...target, ui: null }, 'w')).toBeNull();
  });
});
