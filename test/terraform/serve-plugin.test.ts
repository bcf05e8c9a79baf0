import { existsSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import * as grpc from '@grpc/grpc-js';
import {
  decodeMsgpack,
  encodeMsgpack,
  fromPlain,
  mapType,
  NUMBER,
  objectType,
  STRING,
  toPlain,
} from 'holdfast/terraform';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createCertificate, TLS_NAME } from '../../src/terraform/protocol/certificate.js';
import { clientEnvironment, parseHandshake } from '../../src/terraform/protocol/handshake.js';
import { PLUGIN_SERVICE, providerService } from '../../src/terraform/protocol/services.js';
import { tempProject } from '../support/cli.js';
import { builtProvider } from './served.js';

const lab = builtProvider('lab', 'lab.ts', 'test/fixtures/served');
const service = providerService(6);

async function start(program = lab.executable, args: string[] = [], project = tempProject()) {
  const ours = await createCertificate();
  const plugin = project.spawn(program, args, { env: clientEnvironment(ours.certificate) });
  await plugin.waitFor(/\|grpc\|.*\n/);
  const { address, certificate } = parseHandshake(plugin.stdout);
  const connect = (credentials: grpc.ChannelCredentials) => {
    const options = { 'grpc.ssl_target_name_override': TLS_NAME, 'grpc.use_local_subchannel_pool': 1 };
    const client = new grpc.Client(`unix:${address}`, credentials, options);
    onTestFinished(() => client.close());
    return (method, request = {}) =>
      new Promise<any>((resolve, reject) =>
        client.makeUnaryRequest(
          method.path,
          method.requestSerialize,
          method.responseDeserialize,
          request,
          (error, reply) => (error ? reject(error) : resolve(reply)),
        ),
      );
  };
  const as = (pair?: typeof ours) =>
    connect(
      grpc.credentials.createSsl(...[certificate, pair?.key, pair?.certificate].map((pem) => pem && Buffer.from(pem))),
    );
  return { project, plugin, address, connect, as, call: as(ours) };
}

describe('the plugin', () => {
  test('answers only the client that started it, and cleans up when that ends it', async () => {
    const { plugin, address, connect, as, call } = await start();
    for (const stranger of [as(await createCertificate()), as(), connect(grpc.credentials.createInsecure())]) {
      await expect(stranger(service.GetProviderSchema)).rejects.toMatchObject({ code: grpc.status.UNAVAILABLE });
      await expect(stranger(PLUGIN_SERVICE.Shutdown)).rejects.toMatchObject({ code: grpc.status.UNAVAILABLE });
    }

    const { block } = (await call(service.GetProviderSchema)).resources.lab_box;
    const attributes = Object.fromEntries(block.attributes.map((one) => [one.name, one]));
    expect(block.description).toBe('A box.');
    expect(attributes).toMatchObject({
      name: { required: true, computed: false, description: 'Its name.' },
      count_: { optional: true, computed: true },
      token: { optional: true, computed: false, sensitive: true },
      url: { optional: false, computed: true },
      rules: { nestedType: { nesting: 'list', attributes: [{ required: true }, { optional: true, computed: true }] } },
      ruleSet: { nestedType: { nesting: 'set' } },
      by_name: { nestedType: { nesting: 'map' } },
      limits: { sensitive: false, nestedType: { nesting: 'single', attributes: [{}, { sensitive: true }] } },
    });

    await call(PLUGIN_SERVICE.Shutdown).catch(() => undefined);
    expect((await plugin.ended).code).toBe(0);
    expect(existsSync(dirname(address))).toBe(false);
  });

  test.each([
    [{ TF_PLUGIN_MAGIC_COOKIE: undefined }, 'not meant to be run by hand'],
    [{ PLUGIN_CLIENT_CERT: undefined }, 'has sent its certificate'],
    [{ PLUGIN_PROTOCOL_VERSIONS: '4,5' }, 'only version 6'],
  ])('does not listen with %o', async (change, message) => {
    const env = { ...clientEnvironment((await createCertificate()).certificate), ...change };
    const { code, output } = await tempProject().spawn(lab.executable, [], { env }).ended;
    expect({ code, output }).toEqual({ code: 1, output: expect.stringContaining(message) });
  });

  test('ends when its client is killed', async () => {
    const { plugin, address } = await start('sh', ['-c', '"$0" & wait', lab.executable]);
    // This returns once the plugin, too, has closed the pipes that it shares with the shell.
    await plugin.kill('SIGKILL');
    expect(existsSync(dirname(address))).toBe(false);
  });

  test('finishes a call after an interrupt, makes no further attempt, reports what exists, and ends', async () => {
    const { project, plugin, call } = await start();
    const texts = Object.fromEntries(
      ['name', 'secret', 'id', 'holdfast_name', 'holdfast_id'].map((key) => [key, STRING]),
    );
    const records = mapType(objectType({ record: STRING }));
    const type = objectType({ ...texts, revision: NUMBER, attempts: NUMBER, holdfast_records: records });
    const config = { msgpack: encodeMsgpack(fromPlain({ name: 'one' }, type), type) };
    const { plannedState } = await call(service.PlanResourceChange, { typeName: 'lab_crate', config });

    project.write('wait', '');
    const applying = call(service.ApplyResourceChange, { typeName: 'lab_crate', config, plannedState });
    await expect.poll(() => project.exists('world/crate-one.json')).toBe(true);
    plugin.child.kill('SIGINT');
    await call(service.StopProvider);
    plugin.child.kill('SIGTERM');
    rmSync(project.path('wait'));

    const { state, diagnostics } = await applying;
    expect(diagnostics).toMatchObject([{ severity: 'error', summary: 'Not yet.' }]);
    const { id, holdfast_records } = toPlain(decodeMsgpack(state.msgpack, type));
    expect(id).toBe('crate-one');
    expect(holdfast_records).toHaveProperty(['lab/box/one']);
    expect((await plugin.ended).code).toBe(0);
  });

  test('can be served with no build', async () => {
    const from = (path: string) => JSON.stringify(new URL(`../../dist/${path}`, import.meta.url));
    const main = `import { serveProvider } from ${from('src/terraform/index.js')};
      import * as local from ${from('providers/local/index.js')};
      await serveProvider(local);`;
    const { call } = await start(process.execPath, ['main.mjs'], tempProject({ files: { 'main.mjs': main } }));
    expect((await call(service.GetProviderSchema)).resources).toHaveProperty('local_file');
  });
});

describe('terraform build', () => {
  const moduleWith = (...lines: string[]) =>
    [
      "import { defineProvider, z } from 'holdfast';",
      'const methods = { outputs: z.object({}), onCreate: () => ({}), onUpdate: () => ({}), onDelete() {} };',
      "const one = defineProvider('My_Cloud');",
      ...lines,
    ].join('\n');

  test('names each type that Terraform cannot express, and writes nothing', async () => {
    const source = moduleWith(
      "export const a = one.resource('a', { ...methods, config: z.object({ at: z.object({ start: z.date() }) }) });",
      "export const b = one.resource('b', { ...methods, config: z.object({ count: z.int(), count_: z.int() }) });",
      "export const c = one.resource('c', { ...methods, config: z.record(z.string(), z.string()) });",
      "export const d = one.function('d', { parameters: [], returns: z.bigint(), run: () => 1n });",
    );
    const project = tempProject({ files: { 'p.ts': source } });
    const { code, json } = await project.run('terraform build p.ts --out bin --json');
    expect(code).toBe(2);
    expect(json.diagnostics.map(({ code, message }) => `${code} ${message}`)).toEqual([
      expect.stringMatching(/^inexpressible-type My_Cloud\/a: config\.at\.start is of the zod type "date"/),
      expect.stringMatching(/^inexpressible-type My_Cloud\/b: .*"count"/),
      expect.stringMatching(/^inexpressible-type My_Cloud\/c: .*names no fields/),
      expect.stringMatching(/^inexpressible-type My_Cloud\/d: returns is of the zod type "bigint"/),
    ]);
    expect(project.exists('bin')).toBe(false);
  });

  test('asks which of several providers is meant, and gives it a name that Terraform takes', async () => {
    const source = moduleWith(
      "export const a = one.resource('a', { ...methods, config: z.object({}) });",
      "export const b = defineProvider('other').resource('b', { ...methods, config: z.object({}) });",
    );
    const project = tempProject({ files: { 'p.ts': source } });
    expect(await project.run('terraform build p.ts')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--provider'),
    });
    expect(await project.json('terraform build p.ts --provider My_Cloud')).toMatchObject({
      file: 'terraform-provider-my-cloud',
      resources: ['my-cloud_a'],
    });
    expect(project.read('terraform-provider-my-cloud')).not.toContain(project.root);
  });
});
