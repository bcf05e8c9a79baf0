import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ProviderHarness } from 'holdfast/testing';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { dynamodbTable, s3Bucket, s3Object, secret, sqsQueue } from '../../providers/aws/index.js';
import { MARKER } from '../../providers/aws/ownership.js';
import { fromTagList } from '../../providers/aws/tags.js';
import type { Answer, Received } from '../support/rest-server.js';
import { jsonError, ok, s3Error, startWorld } from './aws-world.js';

const { s3, sqs, dynamodb, secrets, moto, connect, through } = await startWorld();
const name = 'it';
const tags = { team: 'web' };
const ours = { ...tags, [MARKER]: expect.any(String) };

await s3.createBucket({ Bucket: 'objects' });
afterEach(() => void vi.unstubAllEnvs());

/** For each type: a config, how somebody else makes the same object, and what tells whose it is. */
const kinds = [
  {
    type: s3Bucket,
    config: (name: string) => ({ name, versioning: true, tags }),
    make: (Bucket: string) => s3.createBucket({ Bucket }),
    look: async (Bucket: string) => (await s3.getBucketVersioning({ Bucket })).Status,
    applied: 'Enabled',
  },
  {
    type: s3Object,
    config: (key: string) => ({ bucket: 'objects', key, content: 'ours' }),
    make: (Key: string) => s3.putObject({ Bucket: 'objects', Key, Body: Buffer.from('theirs') }),
    look: async (Key: string) => (await s3.getObject({ Bucket: 'objects', Key })).Body!.transformToString(),
    applied: 'ours',
  },
  {
    type: sqsQueue,
    config: (name: string) => ({ name, tags }),
    make: (QueueName: string) => sqs.createQueue({ QueueName }),
    look: async (QueueName: string) =>
      (await sqs.listQueueTags({ QueueUrl: (await sqs.getQueueUrl({ QueueName })).QueueUrl })).Tags,
    applied: ours,
  },
  {
    type: dynamodbTable,
    config: (name: string) => ({ name, partition_key: { name: 'id' }, tags }),
    make: (TableName: string) =>
      dynamodb.createTable({
        TableName,
        KeySchema: [{ AttributeName: 'id', KeyType: 'HASH' }],
        AttributeDefinitions: [{ AttributeName: 'id', AttributeType: 'S' }],
        BillingMode: 'PAY_PER_REQUEST',
      }),
    look: async (TableName: string) => {
      const { Table } = await dynamodb.describeTable({ TableName });
      return fromTagList((await dynamodb.listTagsOfResource({ ResourceArn: Table!.TableArn })).Tags);
    },
    applied: ours,
  },
  {
    type: secret,
    config: (name: string) => ({ name, value: 'our value' }),
    make: (Name: string) => secrets.createSecret({ Name, SecretString: 'theirs' }),
    look: async (SecretId: string) => (await secrets.getSecretValue({ SecretId })).SecretString,
    applied: 'our value',
  },
];

const isS3 = (request: Received) => request.headers['x-amz-target'] === undefined;

describe.each(kinds)('$type.name', ({ type, config, make, look, applied }) => {
  test('finishes a create that lost the reply to any one of its requests', async () => {
    let left = 0;
    const harness = await through(async (_request, forward) => {
      const answer = await forward();
      return --left === 0 ? undefined : answer;
    });
    let lost = 1;
    for (; ; lost++) {
      left = lost;
      const create = { name, config: config(`lost-${lost}`), idempotencyKey: `key ${lost}` };
      const { error, checkpointed } = await harness.invokeCreate(type, create);
      if (left > 0) break;
      expect(error).toMatchObject({ name: 'ProviderError', retryable: true });
      await ok(harness.invokeCreate(type, { ...create, checkpointed, attempt: 2 }));
      expect(await look(`lost-${lost}`)).toEqual(applied);
    }
    expect(lost).toBeGreaterThan(2);
  });

  test('deletes what a create made whose reply was lost, and nothing that it did not make', async () => {
    const isCreate = ({ operation }) => /^(Create|PUT)/.test(operation);
    const losing = await through(async (request, forward) => {
      const answer = await forward();
      return isCreate(request) ? undefined : answer;
    });
    const made = { name, config: { ...config('orphan'), ...(type === secret && { recovery_window_days: 0 }) } };
    const { checkpointed } = await losing.invokeCreate(type, made);
    await look('orphan');
    await ok(connect().invokeDelete(type, { ...made, outputs: checkpointed }));
    await expect(look('orphan')).rejects.toMatchObject({ name: expect.stringMatching(/NoSuch|NotFound|NotExist/) });

    await ok(connect().invokeCreate(type, made));
    await ok(connect().invokeDelete(type, { ...made, outputs: checkpointed }));
    expect(await look('orphan')).toEqual(applied);
  });

  test("leaves somebody else's object alone, unless told to adopt it", async () => {
    await make('foreign');
    const before = await look('foreign');
    const create = { name, config: config('foreign') };
    expect(await connect().invokeCreate(type, create)).toMatchObject({
      error: { name: 'ConfigError', hint: expect.stringMatching(/import.*adopt/) },
      checkpointed: undefined,
    });
    expect(await look('foreign')).toEqual(before);
    await ok(connect().invokeCreate(type, { ...create, adopt: true }));
    expect(await look('foreign')).toEqual(applied);
  });

  test('does not take the object of another create for its own', async () => {
    await ok(connect().invokeCreate(type, { name, config: config('twice') }));
    const { error } = await connect().invokeCreate(type, { name, config: config('twice'), attempt: 2 });
    expect(error).toMatchObject({ name: 'ConfigError' });
  });

  test('fails at once on wrong credentials, without showing them', async () => {
    let requests = 0;
    const harness = await through((request) => {
      requests++;
      const quote = `Not known: ${moto.settings.access_key_id}`;
      return isS3(request)
        ? s3Error(403, 'InvalidAccessKeyId', quote)
        : jsonError(400, 'UnrecognizedClientException', quote);
    });
    const { error } = await harness.invokeCreate(type, { name, config: config('refused') });
    expect(error).toMatchObject({
      name: 'ProviderError',
      retryable: false,
      hint: expect.stringContaining('access_key_id'),
    });
    expect(JSON.stringify([error, error?.stack, error?.cause])).not.toContain('dummy');
    expect(requests).toBe(1);
  });

  test('leaves retries to the engine, and never takes a failure for absence', async () => {
    const invocation = { name, config: config('troubled') };
    const { outputs } = await ok(connect().invokeCreate(type, invocation));
    const wait = { 'retry-after': '7' };
    const faults = [
      {
        s3: s3Error(503, 'SlowDown', '', wait),
        json: jsonError(400, 'ThrottlingException', '', wait),
        error: { retryable: true, retryAfter: 7000 },
      },
      {
        s3: { status: 502, body: 'Bad gateway' },
        json: { status: 502, body: 'Bad gateway' },
        error: { retryable: true },
      },
      { s3: s3Error(403, 'AccessDenied'), json: jsonError(400, 'AccessDeniedException'), error: { retryable: false } },
      { s3: undefined, json: undefined, error: { retryable: true } },
    ];
    for (const fault of faults) {
      let requests = 0;
      const harness = await through((request) => (requests++, isS3(request) ? fault.s3 : fault.json));
      expect((await harness.invokeRead(type, { ...invocation, outputs })).error).toMatchObject(fault.error);
      expect((await harness.invokeDelete(type, { ...invocation, outputs })).error).toMatchObject(fault.error);
      expect(requests).toBe(2);
    }
  });
});

test.each(kinds.slice(2, 4))(
  'a $type.name that took the name of ours is not ours',
  async ({ type, config, make, look }) => {
    const invocation = { name, config: config('namesake') };
    const harness = connect();
    const { outputs } = await ok(harness.invokeCreate(type, invocation));
    await ok(harness.invokeDelete(type, invocation));
    await make('namesake');
    const before = await look('namesake');

    const stale = { ...invocation, outputs };
    expect((await ok(harness.invokeRead(type, stale))).outputs).toBeUndefined();
    expect((await harness.invokeUpdate(type, stale)).error?.message).toContain('is gone');
    await ok(harness.invokeDelete(type, stale));
    expect(await look('namesake')).toEqual(before);
  },
);

test('the intent to create a bucket neither takes nor deletes one that somebody filled in the meantime', async () => {
  const config = { name: 'contested', force_destroy: true };
  const failing = await through((request, forward) =>
    request.method === 'PUT' ? s3Error(500, 'InternalError') : forward(),
  );
  const { checkpointed } = await failing.invokeCreate(s3Bucket, { name, config });
  expect(checkpointed).toBeDefined();
  await s3.createBucket({ Bucket: 'contested' });
  await s3.putObject({ Bucket: 'contested', Key: 'theirs', Body: Buffer.from('x') });

  expect((await connect().invokeCreate(s3Bucket, { name, config, checkpointed })).error?.name).toBe('ConfigError');
  await ok(connect().invokeDelete(s3Bucket, { name, config, outputs: checkpointed }));
  expect((await s3.listObjectsV2({ Bucket: 'contested' })).KeyCount).toBe(1);
});

test('an object written between the look and the write is not overwritten', async () => {
  const object = { Bucket: 'objects', Key: 'raced' };
  const harness = await through(async (request, forward) => {
    if (request.method === 'PUT') await s3.putObject({ ...object, Body: Buffer.from('theirs') });
    return forward();
  });
  const { failed } = await harness.invokeCreate(s3Object, {
    name,
    config: { bucket: 'objects', key: 'raced', content: 'ours' },
  });
  expect(failed).toBe(true);
  expect(await (await s3.getObject(object)).Body!.transformToString()).toBe('theirs');
});

describe('what AWS does, and moto does not', () => {
  const edited = ({ status, body }: Answer, edit: (json: any) => unknown) => ({
    status,
    body: edit(JSON.parse(body as string)),
  });
  const table = (table: string) => ({
    name,
    config: { name: table, partition_key: { name: 'id' }, tags: { a: '1', b: '2' } },
  });

  test('a new table is first missing, then busy, and its tags come in pages', async () => {
    let phases: string[] = [];
    const harness = await through(async ({ operation, body }, forward) => {
      if (operation !== 'DescribeTable' && phases.length > 0) return jsonError(400, 'ResourceInUseException');
      if (operation === 'CreateTable') phases = ['missing', 'CREATING', 'CREATING'];
      if (operation === 'ListTagsOfResource') {
        const { NextToken = '0', ResourceArn } = JSON.parse(body);
        const at = Number(NextToken);
        return edited(await forward({ body: JSON.stringify({ ResourceArn }) }), ({ Tags }) => ({
          Tags: Tags.slice(at, at + 1),
          NextToken: at + 1 < Tags.length ? String(at + 1) : undefined,
        }));
      }
      const TableStatus = operation === 'DescribeTable' && phases.shift();
      if (TableStatus === 'missing') return jsonError(400, 'ResourceNotFoundException');
      return TableStatus ? edited(await forward(), ({ Table }) => ({ Table: { ...Table, TableStatus } })) : forward();
    });
    await ok(harness.invokeCreate(dynamodbTable, table('slow')));
    expect(phases).toEqual([]);
    expect((await harness.invokeRead(dynamodbTable, table('slow'))).config?.tags).toEqual({ a: '1', b: '2' });
  });

  test('a retry does not disown a new table whose tags are late', async () => {
    const create = { ...table('late'), idempotencyKey: 'same' };
    await ok(connect().invokeCreate(dynamodbTable, create));
    const harness = await through(({ operation }, forward) =>
      operation === 'ListTagsOfResource' ? { status: 200, body: { Tags: [] } } : forward(),
    );
    expect((await harness.invokeCreate(dynamodbTable, { ...create, attempt: 2 })).error).toMatchObject({
      retryable: true,
    });
  });

  test('a deleted queue lingers, and its name is blocked for a minute', async () => {
    const queue = { name, config: { name: 'lingering' } };
    const { outputs } = await ok(connect().invokeCreate(sqsQueue, queue));
    let lingers = 3;
    const harness = await through(({ operation }, forward) => {
      if (operation === 'GetQueueUrl' && lingers-- > 0) return { status: 200, body: { QueueUrl: outputs!.url } };
      return operation === 'CreateQueue' ? jsonError(400, 'com.amazonaws.sqs#QueueDeletedRecently') : forward();
    });
    await ok(harness.invokeDelete(sqsQueue, { ...queue, outputs }));
    expect((await harness.invokeCreate(sqsQueue, queue)).error).toMatchObject({ retryable: true, retryAfter: '60s' });
  });

  test('a bulk delete fails inside a reply that says 200', async () => {
    const bucket = { name, config: { name: 'locked', force_destroy: true } };
    const body = '<DeleteResult><Error><Key>held</Key><Code>AccessDenied</Code></Error></DeleteResult>';
    const harness = await through(({ method }, forward) => (method === 'POST' ? { status: 200, body } : forward()));
    await ok(harness.invokeCreate(s3Bucket, bucket));
    await s3.putObject({ Bucket: 'locked', Key: 'held', Body: Buffer.from('x') });
    const { error } = await harness.invokeDelete(s3Bucket, bucket);
    expect(error).toMatchObject({ retryable: false, message: expect.stringContaining('"held"') });
  });
});

describe('settings', () => {
  const none = { access_key_id: undefined, secret_access_key: undefined };

  test.each([
    { given: 'nothing', settings: none, key: 'ambient-id', token: 'ambient-token' },
    { given: 'a key', settings: {}, key: 'dummy-key-id', token: undefined },
    { given: 'a temporary key', settings: { session_token: 'own-token' }, key: 'dummy-key-id', token: 'own-token' },
    { given: 'a profile', settings: { ...none, profile: 'team' }, key: 'profile-id', token: undefined },
  ])('with $given, and a key in the environment, requests are signed by $key', async ({ settings, key, token }) => {
    const folder = mkdtempSync(join(tmpdir(), 'holdfast-aws-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const file = join(folder, 'credentials');
    writeFileSync(file, '[team]\naws_access_key_id = profile-id\naws_secret_access_key = profile-secret\n');
    vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', file);
    vi.stubEnv('AWS_ACCESS_KEY_ID', 'ambient-id');
    vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'ambient-secret');
    vi.stubEnv('AWS_SESSION_TOKEN', 'ambient-token');

    let headers: Received['headers'] = {};
    const harness = await through((request, forward) => ((headers = request.headers), forward()), settings);
    await ok(harness.invokeImport(sqsQueue, { name, id: 'absent' }));
    expect(headers.authorization).toContain(`Credential=${key}/`);
    expect(headers['x-amz-security-token']).toBe(token);
  });

  test('half a key is refused', async () => {
    const { error } = await connect({ secret_access_key: undefined }).invokeImport(sqsQueue, { name, id: 'absent' });
    expect(error?.message).toContain('Give both');
  });

  test('a package that is missing is named, with how to install it', async () => {
    const missing = Object.assign(new Error('Cannot find package'), { code: 'ERR_MODULE_NOT_FOUND' });
    vi.doMock('@aws-sdk/client-sqs', () => ({
      get SQS() {
        throw missing;
      },
    }));
    onTestFinished(() => void vi.doUnmock('@aws-sdk/client-sqs'));
    const harness = new ProviderHarness({ settings: { aws: moto.settings } });
    const { error } = await harness.invokeImport(sqsQueue, { name, id: 'absent' });
    expect(error).toMatchObject({ retryable: false, hint: expect.stringContaining('npm install @aws-sdk/client-sqs') });
    await ok(harness.invokeImport(s3Bucket, { name, id: 'absent' }));
    await harness.close();
  });
});
