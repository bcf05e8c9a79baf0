import { checkProvider } from 'holdfast/testing';
import { describe, expect, test } from 'vitest';
import * as aws from '../../providers/aws/index.js';
import { MARKER } from '../../providers/aws/ownership.js';
import { fromTagList } from '../../providers/aws/tags.js';
import { ok, startWorld } from './aws-world.js';
import { stepsNotPassed } from './drive.js';

const { s3, sqs, dynamodb, secrets, moto, connect, through } = await startWorld();
const { s3Bucket, s3Object, sqsQueue, dynamodbTable, secret } = aws;
const name = 'it';
const marker = { [MARKER]: expect.any(String) };

await s3.createBucket({ Bucket: 'example-site' });

test('every example passes conformance, and leaves nothing behind', async () => {
  const report = await checkProvider(aws, { settings: { aws: moto.settings } });
  expect(report.failures).toEqual([]);
  expect(stepsNotPassed(report)).toEqual([]);
  expect(new Set(report.examples.map(({ type }) => type)).size).toBe(5);

  expect((await s3.listBuckets({})).Buckets!.map(({ Name }) => Name)).toEqual(['example-site']);
  expect((await s3.listObjectsV2({ Bucket: 'example-site' })).KeyCount).toBe(0);
  expect((await sqs.listQueues({})).QueueUrls ?? []).toEqual([]);
  expect((await dynamodb.listTables({})).TableNames).toEqual([]);
  expect((await secrets.listSecrets({ IncludePlannedDeletion: true })).SecretList).toEqual([]);
});

describe('s3_bucket', () => {
  const tagsOf = async (Bucket: string) => fromTagList((await s3.getBucketTagging({ Bucket })).TagSet);

  test('is made in its region, and is not suspended when it never had versioning', async () => {
    const Bucket = 'in-ireland';
    const { outputs } = await ok(
      connect({ region: 'eu-west-1' }).invokeCreate(s3Bucket, { name, config: { name: Bucket } }),
    );
    expect(outputs).toEqual({ name: Bucket, arn: 'arn:aws:s3:::in-ireland', region: 'eu-west-1' });
    expect((await s3.getBucketLocation({ Bucket })).LocationConstraint).toBe('eu-west-1');
    expect((await s3.getBucketVersioning({ Bucket })).Status).toBeUndefined();
  });

  test('shows drift, and an update repairs it', async () => {
    const [harness, Bucket] = [connect(), 'drifting'];
    const bucket = { name, config: { name: Bucket, versioning: true, tags: { team: 'web' } } };
    await ok(harness.invokeCreate(s3Bucket, bucket));
    expect(await tagsOf(Bucket)).toEqual({ team: 'web', ...marker });

    await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Suspended' } });
    await s3.putBucketTagging({ Bucket, Tagging: { TagSet: [{ Key: 'stray', Value: 'x' }] } });
    expect((await harness.invokeRead(s3Bucket, bucket)).config).toEqual({ versioning: false, tags: { stray: 'x' } });
    await ok(harness.invokeUpdate(s3Bucket, bucket));
    expect(await tagsOf(Bucket)).toEqual({ team: 'web' });
    expect((await s3.getBucketVersioning({ Bucket })).Status).toBe('Enabled');

    await ok(harness.invokeUpdate(s3Bucket, { name, config: { name: Bucket } }));
    await expect(tagsOf(Bucket)).rejects.toMatchObject({ name: 'NoSuchTagSet' });
  });

  test('keeps its objects, unless force_destroy takes every page of versions', async () => {
    const Bucket = 'full';
    const harness = await through((request, forward) =>
      forward({ url: request.url.replace('max-keys=1000', 'max-keys=2') }),
    );
    const config = { name: Bucket, versioning: true };
    await ok(harness.invokeCreate(s3Bucket, { name, config }));
    for (const Key of ['a', 'a', 'b & <c>', 'd/é', 'e']) await s3.putObject({ Bucket, Key, Body: Buffer.from('x') });
    await s3.deleteObject({ Bucket, Key: 'e' });

    const { error } = await harness.invokeDelete(s3Bucket, { name, config });
    expect(error).toMatchObject({ retryable: false, hint: expect.stringContaining('force_destroy') });
    expect((await s3.listObjectVersions({ Bucket })).Versions).toHaveLength(5);
    await ok(harness.invokeDelete(s3Bucket, { name, config: { ...config, force_destroy: true } }));
    await expect(s3.headBucket({ Bucket })).rejects.toMatchObject({ name: 'NotFound' });
  });
});

describe('s3_object', () => {
  const Bucket = 'example-site';
  const bytesOf = async (Key: string) =>
    Buffer.from(await (await s3.getObject({ Bucket, Key })).Body!.transformToByteArray());

  test.each(['a b/ü?#&+%2F.bin', 'nested//deep/'])('keeps binary content under the key %j', async (key) => {
    const harness = connect();
    const bytes = Buffer.from([0, 255, 254, 10]);
    const config = { bucket: Bucket, key, content_base64: bytes.toString('base64') };
    await ok(harness.invokeCreate(s3Object, { name, config }));
    expect(await bytesOf(key)).toEqual(bytes);
    expect((await harness.invokeImport(s3Object, { name, id: `${Bucket}/${key}` })).config).toMatchObject(config);
  });

  test.each([
    { drift: 'other text', Body: Buffer.from('theirs'), shown: 'theirs' },
    { drift: 'bytes', Body: Buffer.from([255]), shown: null },
    { drift: 'a huge upload', Body: Buffer.alloc(16 * 1024 * 1024 + 1), shown: null },
  ])('shows $drift as drift, and an update repairs it', async ({ drift: key, Body, shown }) => {
    const harness = connect();
    const object = { name, config: { bucket: Bucket, key, content: '\uFEFFours', content_type: 'text/plain' } };
    await ok(harness.invokeCreate(s3Object, object));
    await s3.putObject({ Bucket, Key: key, Body, ContentType: 'image/png' });
    expect((await harness.invokeRead(s3Object, object)).config).toMatchObject({
      content: shown,
      content_type: 'image/png',
    });
    await ok(harness.invokeUpdate(s3Object, object));
    expect((await bytesOf(key)).toString()).toBe('\uFEFFours');
  });

  test('makes one version and one delete marker, however often it is called', async () => {
    const harness = connect();
    await ok(harness.invokeCreate(s3Bucket, { name, config: { name: 'versioned', versioning: true } }));
    const object = { name, config: { bucket: 'versioned', key: 'empty', content: '' }, idempotencyKey: 'same' };
    const { outputs } = await ok(harness.invokeCreate(s3Object, object));
    for (const verb of ['invokeCreate', 'invokeUpdate', 'invokeDelete', 'invokeDelete'] as const) {
      await ok(harness[verb](s3Object, { ...object, outputs }));
    }
    const { Versions, DeleteMarkers } = await s3.listObjectVersions({ Bucket: 'versioned' });
    expect(Versions).toMatchObject([{ VersionId: outputs!.version_id }]);
    expect(DeleteMarkers).toHaveLength(1);
  });
});

describe('sqs_queue', () => {
  const attributesOf = async (QueueUrl: string) =>
    (await sqs.getQueueAttributes({ QueueUrl, AttributeNames: ['All'] })).Attributes!;

  test('moves failing messages to its dead-letter queue, until that is taken away', async () => {
    const harness = connect();
    const dead = (await ok(harness.invokeCreate(sqsQueue, { name: 'dead', config: { name: 'dead' } }))).outputs!;
    const config = { name: 'work', visibility_timeout_seconds: 0, dead_letter_queue: dead.arn, max_receive_count: 1 };
    const { url } = (await ok(harness.invokeCreate(sqsQueue, { name, config }))).outputs!;
    expect((await harness.invokeRead(sqsQueue, { name, config })).config).toMatchObject(config);

    await sqs.sendMessage({ QueueUrl: url, MessageBody: 'poison' });
    await expect
      .poll(async () => {
        await sqs.receiveMessage({ QueueUrl: url });
        return (await sqs.receiveMessage({ QueueUrl: dead.url })).Messages;
      })
      .toMatchObject([{ Body: 'poison' }]);

    await ok(harness.invokeUpdate(sqsQueue, { name, config: { name: 'work' } }));
    expect(await attributesOf(url)).not.toHaveProperty('RedrivePolicy');
  });

  test('shows drift, and an update repairs it', async () => {
    const harness = connect();
    const queue = { name, config: { name: 'drifting', tags: { team: 'web' } } };
    const { url: QueueUrl } = (await ok(harness.invokeCreate(sqsQueue, queue))).outputs!;
    await sqs.setQueueAttributes({ QueueUrl, Attributes: { DelaySeconds: '9' } });
    await sqs.tagQueue({ QueueUrl, Tags: { team: 'other', stray: 'x' } });
    const { config } = await harness.invokeRead(sqsQueue, queue);
    expect(config).toMatchObject({ delay_seconds: 9, tags: { team: 'other', stray: 'x' } });
    await ok(harness.invokeUpdate(sqsQueue, queue));
    expect(await attributesOf(QueueUrl)).toMatchObject({ DelaySeconds: '0' });
    expect((await sqs.listQueueTags({ QueueUrl })).Tags).toEqual({ team: 'web', ...marker });
  });
});

describe('dynamodb_table', () => {
  test('changes its billing, expiry and tags, and keeps its items', async () => {
    const [harness, TableName] = [connect(), 'carts'];
    const keys = { name: TableName, partition_key: { name: 'id', type: 'N' } };
    const config = { ...keys, capacity: { read: 2, write: 3 }, ttl_attribute: 'until', tags: { team: 'web' } };
    const { arn } = (await ok(harness.invokeCreate(dynamodbTable, { name, config }))).outputs!;
    await dynamodb.putItem({ TableName, Item: { id: { N: '1' } } });
    const state = async () => ({
      ...(await dynamodb.describeTable({ TableName })).Table,
      ...(await dynamodb.describeTimeToLive({ TableName })).TimeToLiveDescription,
    });
    expect(await state()).toMatchObject({
      ProvisionedThroughput: { ReadCapacityUnits: 2, WriteCapacityUnits: 3 },
      TimeToLiveStatus: 'ENABLED',
      AttributeName: 'until',
    });

    await ok(harness.invokeUpdate(dynamodbTable, { name, config: keys }));
    expect(await state()).toMatchObject({
      BillingModeSummary: { BillingMode: 'PAY_PER_REQUEST' },
      TimeToLiveStatus: 'DISABLED',
    });
    expect(fromTagList((await dynamodb.listTagsOfResource({ ResourceArn: arn })).Tags)).toEqual(marker);
    expect((await dynamodb.scan({ TableName })).Count).toBe(1);
  });

  test('does not adopt a table with other keys', async () => {
    const config = { name: 'keyed', partition_key: { name: 'id' } };
    await ok(connect().invokeCreate(dynamodbTable, { name, config }));
    const other = { ...config, sort_key: { name: 'at' } };
    const result = await connect().invokeCreate(dynamodbTable, { name, config: other, adopt: true });
    expect(result).toMatchObject({ error: { name: 'ConfigError', field: 'sort_key' }, checkpointed: undefined });
  });
});

describe('secret', () => {
  const valueOf = async (SecretId: string) => (await secrets.getSecretValue({ SecretId })).SecretString;

  test('shows drift, an update repairs it, and the value is in no output', async () => {
    const harness = connect();
    const invocation = { name, config: { name: 'db', value: 'correct horse', description: 'Ours' } };
    const created = await ok(harness.invokeCreate(secret, invocation));
    expect(JSON.stringify(created)).not.toContain('horse');
    await secrets.updateSecret({ SecretId: 'db', SecretString: 'theirs', Description: 'Theirs' });
    expect((await harness.invokeRead(secret, invocation)).config).toMatchObject({
      value: 'theirs',
      description: 'Theirs',
    });
    await ok(harness.invokeUpdate(secret, invocation));
    expect(await valueOf('db')).toBe('correct horse');
    expect((await secrets.describeSecret({ SecretId: 'db' })).Description).toBe('Ours');
  });

  test('can be recovered after a delete, by adopting it', async () => {
    const harness = connect();
    const invocation = { name, config: { name: 'recoverable', value: 'first value' } };
    const { outputs } = await ok(harness.invokeCreate(secret, invocation));
    await ok(harness.invokeDelete(secret, invocation));
    await ok(harness.invokeDelete(secret, { ...invocation, outputs }));
    expect((await ok(harness.invokeRead(secret, { ...invocation, outputs }))).outputs).toBeUndefined();

    expect((await harness.invokeCreate(secret, invocation)).error?.message).toContain('scheduled for deletion');
    await ok(harness.invokeCreate(secret, { ...invocation, adopt: true }));
    expect(await valueOf('recoverable')).toBe('first value');
  });
});

test.each([
  { type: s3Bucket, config: { name: 'Capitals' }, field: 'name' },
  { type: s3Bucket, config: { name: 'tagged', tags: { [MARKER]: 'forged' } }, field: 'tags' },
  { type: s3Object, config: { bucket: 'b', key: 'k' }, field: 'content' },
  { type: s3Object, config: { bucket: 'b', key: 'k', content: '', content_type: 'a\r\nb: c' }, field: 'content_type' },
  { type: sqsQueue, config: { name: 'q', content_based_deduplication: true }, field: 'content_based_deduplication' },
  {
    type: sqsQueue,
    config: { name: 'q.fifo', dead_letter_queue: 'arn:aws:sqs:us-east-1:1:d' },
    field: 'dead_letter_queue',
  },
  {
    type: dynamodbTable,
    config: { name: 'abc', partition_key: { name: 'a' }, sort_key: { name: 'a' } },
    field: 'sort_key',
  },
  { type: secret, config: { name: 's', value: 'v', recovery_window_days: 3 }, field: 'recovery_window_days' },
])('$type.name refuses a bad $field', async ({ type, config, field }) => {
  expect((await connect().invokeCreate(type, { name, config })).error).toMatchObject({ name: 'ConfigError', field });
});
