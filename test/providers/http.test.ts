import { gzipSync } from 'node:zlib';
import { ProviderHarness } from 'holdfast/testing';
import { afterEach, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { object, request } from '../../providers/http/index.js';
import { loseReply, stall, startRestServer, type Fault, type RestServer } from '../support/rest-server.js';

const token = 'the-right-token';
const name = 'it';
const plain = { path: '/widgets', body: { name: 'sprocket' } };
const keyed = { ...plain, idempotency_header: 'Idempotency-Key' };

let api: RestServer;
let harness: ProviderHarness;

const connect = (settings = {}) =>
  new ProviderHarness({ settings: { http: { base_url: api.url, token, ...settings } } });
const sent = (method: string) => api.requests.filter((one) => one.method === method);
const redirect = (status: number, location: string) => ({ status, headers: { location } });

beforeEach(async () => {
  api = await startRestServer({ token });
  harness = connect();
});
afterEach(() => api.stop());

async function create(config: Record<string, unknown>, options = {}) {
  const { error, outputs } = await harness.invokeCreate(object, { name, config, ...options });
  expect(error).toBeUndefined();
  return outputs!;
}

/** Two attempts at one create, as the engine makes them. */
async function attemptTwice(config: Record<string, unknown>) {
  const invocation = { name, config, idempotencyKey: 'one-key' };
  const first = await harness.invokeCreate(object, invocation);
  const second = await connect().invokeCreate(object, { ...invocation, checkpointed: first.checkpointed, attempt: 2 });
  return { first, second };
}

describe('an object', () => {
  test('goes through its whole life', async () => {
    const { config, update } = object.examples![0]!;
    const { first, second } = await attemptTwice(config);
    expect(first.outputs).toEqual({
      id: '1',
      url: `${api.url}/widgets/1`,
      response: { id: 1, name: 'sprocket', size: 3 },
    });
    expect(second.outputs).toEqual(first.outputs);

    const updated = { name, config: { ...config, ...update } };
    await harness.invokeUpdate(object, updated);
    const { outputs } = await harness.invokeUpdate(object, updated);
    expect([...api.objects.values()]).toEqual([{ id: 1, name: 'sprocket', size: 4 }]);
    expect(sent('PUT')).toHaveLength(1);
    const imported = await harness.invokeImport(object, { name, id: '/widgets/1' });
    expect(imported).toMatchObject({ config: { path: '/widgets', ...update }, outputs });

    expect((await harness.invokeDelete(object, updated)).success).toBe(true);
    expect((await harness.invokeDelete(object, { ...updated, outputs })).success).toBe(true);
    expect(api.objects.size).toBe(0);
    expect(await harness.invokeRead(object, { ...updated, outputs })).toMatchObject({
      success: true,
      outputs: undefined,
    });
  });

  test('drifts only in the fields that it declares', async () => {
    const body = { size: 3, parts: [{ kind: 'cog' }], labels: [], password: 'hunter2', colour: 'red' };
    const invocation = { name, config: { path: '/widgets', body, write_only: ['password'], update_method: 'PATCH' } };
    await create(invocation.config);
    api.objects.set('1', { id: 1, size: 3, parts: [{ kind: 'cog', id: 9 }], colour: 'red', revision: 2 });
    expect((await harness.invokeRead(object, invocation)).config).toEqual({ body });

    api.objects.set('1', { id: 1, size: 5, parts: [{ kind: 'cog' }, { kind: 'nut' }], revision: 3 });
    expect((await harness.invokeRead(object, invocation)).config).toEqual({
      body: { ...body, size: 5, parts: [{ kind: 'cog' }, { kind: 'nut' }], colour: null },
    });
    await harness.invokeUpdate(object, invocation);
    expect(api.objects.get('1')).toEqual({ ...body, id: 1, revision: 3 });
  });

  test('can have an envelope, an id field, a path and headers of its own', async () => {
    const reply = { status: 200, body: { data: { meta: { uid: 'x7' }, name: 'sprocket' } } };
    api.next('POST', reply);
    api.next('GET', reply);
    harness = connect({ base_url: `${api.url}/v1/`, headers: { 'X-Team': 'all', 'X-Key': 'k' } });
    const shape = {
      envelope: 'data',
      id_field: 'meta.uid',
      object_path: '/one/{id}?full=1',
      headers: { 'x-team': 'web' },
    };
    expect(await create({ ...plain, ...shape })).toEqual({
      id: 'x7',
      url: `${api.url}/v1/one/x7`,
      response: reply.body.data,
    });
    expect(sent('GET')).toMatchObject([{ url: '/v1/one/x7?full=1', headers: { 'x-team': 'web', 'x-key': 'k' } }]);
  });

  test.each(['a/b c?d#e', '../other', '$& 100% ü'])('with the id %j is found, imported and deleted', async (id) => {
    const config = { path: '/widgets/?v=2', body: { id } };
    const outputs = await create(config);
    const identity = object.identity!({ config, outputs } as never);
    expect(identity).toBe(`/widgets/${encodeURIComponent(id)}/?v=2`);
    expect(await harness.invokeImport(object, { name, id: identity })).toMatchObject({
      config: { path: config.path },
      outputs,
    });
    await harness.invokeDelete(object, { name, config });
    expect(api.objects.size).toBe(0);
  });

  test('keeps an id that a double cannot hold', async () => {
    api.objects.set('9007199254740993', { name: 'sprocket' });
    api.next('POST', { status: 201, body: '{"note": "1234567890123456789", "id": 9007199254740993}' });
    expect((await create(plain)).id).toBe('9007199254740993');
  });

  test('takes its id from Location when the reply is empty', async () => {
    api.next('POST', (serve) => ({ ...serve(), body: '' }));
    expect((await create(plain)).id).toBe('1');
  });

  test('leaves an existing one alone, unless told to adopt it', async () => {
    api.objects.set('taken', { id: 'taken', name: 'theirs' });
    const config = { path: '/widgets', body: { id: 'taken', name: 'ours' } };
    expect(await harness.invokeCreate(object, { name, config })).toMatchObject({
      error: { name: 'ConfigError', hint: expect.stringMatching(/import.*adopt/) },
      checkpointed: undefined,
    });
    expect(api.objects.get('taken')?.name).toBe('theirs');
    await create(config, { adopt: true });
    expect(api.objects.get('taken')?.name).toBe('ours');
  });

  test.each<[string, Fault]>([
    ['an empty reply', { status: 200 }],
    ['a web page', { status: 200, body: '<html>Sign in</html>' }],
    ['null', { status: 200, body: 'null' }],
    ['a 500', { status: 500 }],
    ['a lost reply', loseReply],
  ])('is not taken for gone after %s', async (_what, fault) => {
    await create(plain);
    api.next('GET', fault);
    expect((await harness.invokeRead(object, { name, config: plain })).error).toMatchObject({ retryable: true });
  });
});

describe('a create', () => {
  const unknown = {
    retryable: false,
    message: expect.stringContaining('outcome unknown'),
    hint: expect.stringMatching(/import.*forget/),
  };
  const doubtful: [string, Fault][] = [
    ['a lost reply', loseReply],
    ['a 502', (serve) => (serve(), { status: 502 })],
  ];

  test.each(doubtful)('with a key is sent again after %s, and makes one object', async (_what, fault) => {
    api.next('POST', fault);
    const { first, second } = await attemptTwice(keyed);
    expect(first.error).toMatchObject({ retryable: true });
    expect(second.outputs?.id).toBe('1');
    expect(api.objects.size).toBe(1);
  });

  test.each<[string, Fault]>([
    ...doubtful,
    ['a reply without an id', (serve) => (serve(), { status: 201, headers: { location: '/jobs/5' } })],
    ['the id ".."', (serve) => ({ status: serve().status, body: { id: '..' } })],
    ['a 303', (serve) => (serve(), redirect(303, '/widgets/1'))],
  ])('without a key is neither sent again nor forgotten after %s', async (_what, fault) => {
    api.next('POST', fault);
    const { first, second } = await attemptTwice(plain);
    const deleted = await harness.invokeDelete(object, { name, config: plain, outputs: second.checkpointed });
    for (const { error } of [first, second, deleted]) expect(error).toMatchObject(unknown);
    expect(api.requests).toHaveLength(1);
  });

  test('without a key is not sent again after a reply that never came', async () => {
    harness = connect({ timeout_seconds: 0.05 });
    api.next('POST', stall);
    const { first, second } = await attemptTwice(plain);
    expect(first.error?.message).toContain('not answered within');
    expect(second.error).toMatchObject(unknown);
  });

  test('is sent again after a 429, when Retry-After says', async () => {
    api.next('POST', { status: 429, headers: { 'retry-after': '12' } });
    const { first, second } = await attemptTwice(plain);
    expect(first.error).toMatchObject({ retryable: true, retryAfter: 12_000 });
    expect(second.outputs?.id).toBe('1');
  });

  test('is sent again when it could not connect', async () => {
    const down = await startRestServer();
    await down.stop();
    harness = connect({ base_url: down.url });
    const { first, second } = await attemptTwice(plain);
    expect(first.error).toMatchObject({ retryable: true, message: expect.stringContaining('ECONNREFUSED') });
    expect(second.outputs?.id).toBe('1');
  });

  test('goes on from its id when the new object is not visible at first', async () => {
    api.next('GET', { status: 404 });
    const { first, second } = await attemptTwice(plain);
    expect(first.error).toMatchObject({ retryable: true });
    expect(second.outputs?.id).toBe('1');
    expect(api.objects.size).toBe(1);
  });

  test('stays in doubt when its repeat is throttled, or meets the first one', async () => {
    for (const status of [429, 409]) {
      api.next('POST', loseReply, { status });
      expect((await attemptTwice(keyed)).second).toMatchObject({
        error: { retryable: true },
        checkpointed: { unconfirmed: true },
      });
    }
  });

  test.each([422, 409])('that is refused with %i gives the reason, and leaves nothing to delete', async (status) => {
    api.next('POST', { status, body: { error: { message: 'Sprockets are out.' } } });
    const { error, checkpointed } = await harness.invokeCreate(object, { name, config: plain });
    expect(error).toMatchObject({ name: 'ConfigError', message: expect.stringContaining('Sprockets are out.') });
    expect((await harness.invokeDelete(object, { name, config: plain, outputs: checkpointed })).success).toBe(true);
    expect(sent('DELETE')).toEqual([]);
  });
});

describe('redirects', () => {
  test.each([301, 302, 303, 307, 308])('%i does not lead to another origin', async (status) => {
    const other = await startRestServer();
    onTestFinished(other.stop);
    api.next('GET', redirect(status, `${other.url}/widgets`));
    const { error } = await harness.invokeRead(request, { name, config: { path: '/widgets' } });
    expect(error).toMatchObject({ retryable: false, message: expect.stringContaining('another origin') });
    expect(other.requests).toEqual([]);
  });

  test.each([
    { status: 301, config: keyed },
    { status: 302, config: keyed },
    { status: 307, config: plain },
  ])('$status neither turns a POST into a GET nor repeats it without a key', async ({ status, config }) => {
    api.next('POST', redirect(status, '/widgets/'));
    expect((await harness.invokeCreate(object, { name, config })).error).toMatchObject({ retryable: false });
    expect(api.requests).toHaveLength(1);
  });

  test('within the origin are followed, with the body and the key', async () => {
    api.next('POST', redirect(308, '/widgets/'));
    api.next('GET', redirect(302, '1/'));
    expect((await create(keyed, { idempotencyKey: 'k' })).response).toEqual({ id: 1, name: 'sprocket' });
    expect(sent('POST')[1]).toMatchObject({ url: '/widgets/', headers: { 'idempotency-key': 'k' } });
  });

  test('in a circle come to an end', async () => {
    api.next('GET', ...Array(10).fill(redirect(302, '/widgets')));
    const { error } = await harness.invokeRead(request, { name, config: { path: '/widgets' } });
    expect(error).toMatchObject({ retryable: false, message: expect.stringContaining('more than 5') });
  });
});

describe('data.request', () => {
  const get = (config = {}) => harness.invokeRead(request, { name, config: { path: '/widgets', ...config } });

  test('escapes the query, and gives the reply as text and JSON', async () => {
    api.objects.set('1', { id: 1 });
    const { outputs } = await get({ path: '/widgets?v=2', query: { 'a b': 'c&d=é#' } });
    expect(outputs).toEqual({ status: 200, content_type: 'application/json', body: '[{"id":1}]', json: [{ id: 1 }] });
    expect(sent('GET')[0]?.url).toBe('/widgets?v=2&a%20b=c%26d%3D%C3%A9%23');
  });

  test('reads text in its character set, and refuses JSON that is cut off', async () => {
    api.next('GET', {
      status: 200,
      headers: { 'content-type': 'text/plain; charset=iso-8859-1' },
      body: Buffer.from('café', 'latin1'),
    });
    expect((await get()).outputs).toMatchObject({ body: 'café', json: null });
    api.next('GET', { status: 200, headers: { 'content-type': 'application/json' }, body: '{"a":' });
    expect((await get()).error?.message).toContain('claims to be JSON');
  });

  test('takes an error status for an answer only when it is allowed', async () => {
    expect((await get({ path: '/nothing' })).error).toMatchObject({ retryable: false });
    expect((await get({ path: '/nothing', allow_status: [404] })).outputs?.status).toBe(404);
  });

  test('reads a date in Retry-After', async () => {
    api.next('GET', { status: 503, headers: { 'retry-after': new Date(Date.now() + 86_400_000).toUTCString() } });
    expect((await get()).error).toMatchObject({ retryable: true, retryAfter: expect.closeTo(86_400_000, -6) });
  });

  test('refuses a reply that is too large once it is unpacked', async () => {
    api.next('GET', {
      status: 200,
      headers: { 'content-encoding': 'gzip' },
      body: gzipSync(Buffer.alloc(5 * 1024 * 1024)),
    });
    expect((await get()).error).toMatchObject({
      retryable: false,
      message: expect.stringContaining('larger than 4 MiB'),
    });
  });
});

describe('bad input', () => {
  test('credentials that are wrong, or quoted back, are not retried or shown', async () => {
    const wrong = await connect({ token: 'a-wrong-token' }).invokeCreate(object, { name, config: plain });
    expect(wrong.error).toMatchObject({
      name: 'ProviderError',
      retryable: false,
      hint: expect.stringContaining('token'),
    });
    expect(wrong.error?.message).not.toContain('a-wrong-token');
    api.next('POST', { status: 400, body: { message: `Bad request from ${token}` } });
    expect((await harness.invokeCreate(object, { name, config: plain })).error?.message).toMatch(/status 400\.$/);
  });

  test.each([
    { path: 'widgets' },
    { path: '/widgets/%2E./admin' },
    { path: '/widgets#all' },
    { object_path: '/widgets/one' },
    { headers: { 'X-Note': 'a\r\nX-Admin: yes' } },
    { headers: { Host: 'elsewhere' } },
    { idempotency_header: 'two words' },
  ])('%j is refused before any request', async (bad) => {
    const { error } = await harness.invokeCreate(object, { name, config: { ...plain, ...bad } });
    expect(error).toMatchObject({ name: 'ConfigError', field: expect.stringContaining(Object.keys(bad)[0]!) });
    expect(api.requests).toEqual([]);
  });

  test('a base URL with a password is refused without showing it', async () => {
    const base_url = api.url.replace('//', '//me:hunter2@');
    const { error } = await connect({ base_url }).invokeRead(request, { name, config: { path: '/widgets' } });
    expect(error?.message).toContain('base_url');
    expect(error?.message).not.toContain('hunter2');
  });

  test('an import needs a path', async () => {
    expect((await harness.invokeImport(object, { name, id: '42' })).error).toMatchObject({ name: 'ConfigError' });
  });
});
