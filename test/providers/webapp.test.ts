import { chmodSync, statSync } from 'node:fs';
import { parseEnv } from 'node:util';
import { expect, test } from 'vitest';
import { fromTagList } from '../../providers/aws/tags.js';
import { tempProject } from '../support/cli.js';
import { startWorld } from './aws-world.js';
import { usePostgres } from './postgres-server.js';

const { s3, sqs, dynamodb, secrets, moto } = await startWorld();
const { sql, settings } = usePostgres();

function environment() {
  const { host, port, user, password } = settings();
  return {
    PGHOST: host,
    PGPORT: String(port),
    PGUSER: user,
    PGPASSWORD: password,
    AWS_REGION: moto.settings.region,
    AWS_ENDPOINT_URL: moto.endpoint,
    AWS_ACCESS_KEY_ID: moto.settings.access_key_id,
    AWS_SECRET_ACCESS_KEY: moto.settings.secret_access_key,
  };
}

const signIn = (connectionString, text = 'SELECT current_user') => sql(text, [], { connectionString });
const actionsIn = (list) => Object.fromEntries(list.map(({ address, action }) => [address, action]));

/** The example's objects, as the services' own clients see them from the file that it writes. */
async function look(project) {
  const env = parseEnv(project.read('out/app.env')) as Record<string, string>;
  const [Bucket, QueueUrl, TableName] = [env.UPLOADS_BUCKET, env.JOBS_QUEUE_URL, env.SESSIONS_TABLE];
  const { Attributes } = await sqs.getQueueAttributes({ QueueUrl, AttributeNames: ['All'] });
  return {
    env,
    mode: statSync(project.path('out/app.env')).mode & 0o777,
    login: await signIn(
      env.DATABASE_URL,
      "SELECT current_user, rolcreatedb, 'a'::citext = 'A' AS citext FROM pg_roles WHERE rolname = current_user",
    ),
    secret: (await secrets.getSecretValue({ SecretId: 'webapp/database-url' })).SecretString,
    versioning: (await s3.getBucketVersioning({ Bucket })).Status,
    app: fromTagList((await s3.getBucketTagging({ Bucket })).TagSet).app,
    robots: await (await s3.getObject({ Bucket, Key: 'robots.txt' })).Body!.transformToString(),
    visibility: Attributes!.VisibilityTimeout,
    deadLetters: JSON.parse(Attributes!.RedrivePolicy!).deadLetterTargetArn.split(':').at(-1),
    expiry: (await dynamodb.describeTimeToLive({ TableName })).TimeToLiveDescription!.AttributeName,
  };
}

test('examples/webapp is applied, drifts, is repaired, rotates its password and is destroyed', async () => {
  const project = tempProject({ from: 'examples/webapp', env: environment() });
  const applied = await project.ok('apply --yes');
  const first = await look(project);
  const { DATABASE_URL: url, UPLOADS_BUCKET: Bucket, JOBS_QUEUE_URL: QueueUrl } = first.env;
  expect(first).toMatchObject({
    mode: 0o600,
    login: [{ current_user: 'webapp', rolcreatedb: false, citext: true }],
    secret: url,
    versioning: 'Enabled',
    app: 'webapp',
    robots: 'User-agent: *\nDisallow: /\n',
    visibility: '120',
    deadLetters: 'webapp-failed-jobs',
    expiry: 'expires_at',
  });
  expect((await project.json('drift')).changes).toEqual([]);

  // The application at work, which is no drift.
  await signIn(url, "CREATE TABLE orders AS SELECT 'kept' AS note");
  await s3.putObject({ Bucket, Key: 'avatar.png', Body: Buffer.from('png') });
  // And people at work behind Holdfast's back.
  await sql("ALTER ROLE webapp CREATEDB PASSWORD 'set by hand'");
  await sql('DROP EXTENSION citext', [], { database: 'webapp' });
  await secrets.putSecretValue({ SecretId: 'webapp/database-url', SecretString: 'set by hand' });
  await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: 'Suspended' } });
  await s3.putBucketTagging({ Bucket, Tagging: { TagSet: [{ Key: 'app', Value: 'other' }] } });
  await s3.deleteObject({ Bucket, Key: 'robots.txt' });
  await sqs.setQueueAttributes({ QueueUrl, Attributes: { VisibilityTimeout: '5' } });
  await dynamodb.deleteTable({ TableName: 'webapp-sessions' });
  project.edit('out/app.env', 'webapp-sessions', 'other');
  chmodSync(project.path('out/app.env'), 0o644);

  const drift = await project.run('drift --json');
  expect(drift.code).toBe(3);
  expect(actionsIn(drift.json.changes.filter(({ certain }) => certain))).toEqual({
    'postgres/role/main': 'update',
    'postgres/extension/citext': 'create',
    'aws/secret/database-url': 'update',
    'aws/s3_bucket/uploads': 'update',
    'aws/s3_object/robots': 'create',
    'aws/sqs_queue/jobs': 'update',
    'aws/dynamodb_table/sessions': 'create',
    'local/file/env': 'update',
  });
  await expect(signIn(url)).rejects.toThrow('password authentication failed');

  const repaired = await project.ok('drift --repair --yes');
  expect(await look(project)).toEqual(first);

  project.edit('resources/database.yaml', 'rotate_trigger: first', 'rotate_trigger: second');
  const rotation = await project.ok('apply --yes');
  const rotated = await look(project);
  const newUrl = rotated.env.DATABASE_URL!;
  expect(rotated).toEqual({ ...first, env: { ...first.env, DATABASE_URL: newUrl }, secret: newUrl });
  await expect(signIn(url)).rejects.toThrow('password authentication failed');
  expect(await signIn(newUrl, 'SELECT note FROM orders')).toEqual([{ note: 'kept' }]);
  expect((await project.json('plan --check')).changes).toEqual([]);

  const destroyed = await project.ok('destroy --yes');
  expect(
    await sql(
      "SELECT FROM pg_roles WHERE rolname = 'webapp' UNION ALL SELECT FROM pg_database WHERE datname = 'webapp'",
    ),
  ).toEqual([]);
  expect((await s3.listBuckets({})).Buckets).toEqual([]);
  expect((await sqs.listQueues({})).QueueUrls ?? []).toEqual([]);
  expect((await dynamodb.listTables({})).TableNames).toEqual([]);
  expect((await secrets.listSecrets({ IncludePlannedDeletion: true })).SecretList).toEqual([]);
  expect(project.exists('out')).toBe(false);

  const printed = [applied, drift, repaired, rotation, destroyed].map(({ output }) => output).join('');
  for (const secret of [url!, newUrl]
    .map((one) => new URL(one).password)
    .concat(settings().password, 'dummy-secret-key'))
    expect(printed).not.toContain(secret);
}, 600_000);

test('an import of real PostgreSQL and AWS objects prints manifests that plan clean', async () => {
  await sql(`CREATE ROLE "Old Hand" LOGIN CONNECTION LIMIT 3 IN ROLE pg_monitor`);
  await sql('CREATE DATABASE legacy OWNER "Old Hand" CONNECTION LIMIT 9');
  const inside =
    'CREATE SCHEMA "2024"; CREATE EXTENSION citext; CREATE TABLE "2024".t (); GRANT SELECT, INSERT ON "2024".t TO "Old Hand"';
  await sql(inside, [], { database: 'legacy' });
  const Bucket = 'legacy-bucket';
  await s3.createBucket({ Bucket });
  await s3.putBucketTagging({ Bucket, Tagging: { TagSet: [{ Key: 'cost', Value: '007' }] } });
  // Text that a manifest would take for a reference, were it printed as it is.
  await s3.putObject({
    Bucket,
    Key: 'a/b.txt',
    Body: Buffer.from('${aws/secret/key.outputs.arn}\n\tno: yes\n'),
    ContentType: 'text/plain',
  });
  await sqs.createQueue({ QueueName: 'legacy.fifo', Attributes: { FifoQueue: 'true', DelaySeconds: '7' } });
  await dynamodb.createTable({
    TableName: 'legacy',
    KeySchema: [{ AttributeName: 'n', KeyType: 'HASH' }],
    AttributeDefinitions: [{ AttributeName: 'n', AttributeType: 'N' }],
    ProvisionedThroughput: { ReadCapacityUnits: 2, WriteCapacityUnits: 1 },
  });
  await secrets.createSecret({ Name: 'legacy/key', SecretString: 'the-legacy-value' });

  const project = tempProject({ env: environment() });
  const ids = {
    'postgres/role': 'Old Hand',
    'postgres/database': 'legacy',
    'postgres/schema': 'legacy/2024',
    'postgres/extension': 'legacy/citext',
    'postgres/grant': 'Old Hand/legacy/table/2024/t',
    'aws/s3_bucket': Bucket,
    'aws/s3_object': `${Bucket}/a/b.txt`,
    'aws/sqs_queue': 'legacy.fifo',
    'aws/dynamodb_table': 'legacy',
    'aws/secret': 'legacy/key',
  };
  let manifests = '';
  for (const [type, id] of Object.entries(ids))
    manifests += (await project.ok(['import', `${type}/legacy`, id])).stdout;
  project.write('resources/imported.yaml', manifests);

  expect(manifests).not.toContain('the-legacy-value');
  const [, variable] = /\$env: (\w+)/.exec(manifests)!;
  const plan = await project.json('plan --check', { env: { [variable!]: 'the-legacy-value' } });
  expect(plan).toMatchObject({ changes: [], unchanged: 10, unreadable: [] });
}, 600_000);
