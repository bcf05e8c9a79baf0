import { isDeepStrictEqual } from 'node:util';
import type { CreateTableInput, KeyType, TableDescription } from '@aws-sdk/client-dynamodb';
import { ConfigError, ProviderError, requiresReplace, z } from 'holdfast';
import type { Call } from './client.js';
import { given, ignore, notVisible } from './errors.js';
import { assertOurs, createdAt, ifOurs, markerOf, mayDelete, pendingMarker, recordIntent } from './ownership.js';
import { aws } from './provider.js';
import { fromTagList, tagChanges, tags, toTagList, userTags, type Tags } from './tags.js';
import { waitUntil } from './wait.js';

const key = z.object({
  name: z.string().min(1).max(255).describe("The attribute's name."),
  type: z.enum(['S', 'N', 'B']).default('S').describe('S for a string, N for a number, B for binary data.'),
});

const config = z
  .object({
    name: requiresReplace(
      z.string().regex(/^[\w.-]{3,255}$/, 'Must be 3 to 255 letters, digits, "_", "." and "-".'),
    ).describe("The table's name."),
    partition_key: requiresReplace(key).describe('The attribute that items are looked up by.'),
    sort_key: requiresReplace(key.optional()).describe('The attribute that orders the items of one partition.'),
    capacity: z
      .object({
        read: z.int().min(1).describe('Read capacity units.'),
        write: z.int().min(1).describe('Write capacity units.'),
      })
      .optional()
      .describe('Provisioned throughput. Without it, the table is billed by request.'),
    ttl_attribute: z
      .string()
      .min(1)
      .max(255)
      .optional()
      .describe(
        'The attribute that holds when an item expires, in seconds since 1970. AWS allows one change an hour, and ' +
          'moving to another attribute takes two.',
      ),
    tags,
  })
  .refine((table) => table.partition_key.name !== table.sort_key?.name, {
    path: ['sort_key'],
    error: 'Must be another attribute than the partition key.',
  });

const outputs = z.object({
  name: z.string().describe("The table's name."),
  arn: z.string().describe("The table's ARN."),
  created_at: createdAt,
  pending_marker: pendingMarker,
});

type Config = z.output<typeof config>;
type Outputs = z.output<typeof outputs>;

/** A table as it is. Its tags include the reserved ones. */
interface Found {
  config: Config;
  outputs: Outputs;
}

export const dynamodbTable = aws.resource('dynamodb_table', {
  description:
    'A DynamoDB table, without its secondary indexes and streams. Deleting or replacing it deletes its items. ' +
    'Import it by its name.',
  examples: [
    {
      title: 'A table billed by request, whose items expire',
      config: {
        name: 'example-sessions',
        partition_key: { name: 'user' },
        sort_key: { name: 'started_at', type: 'N' },
        ttl_attribute: 'expires_at',
      },
      update: { capacity: { read: 5, write: 5 }, tags: { team: 'web' } },
    },
  ],
  config,
  outputs,
  visibleWithin: '10s',
  // Switching between the ways of billing can keep a table busy for longer than the default allows.
  timeout: '30m',
  identity: ({ config }) => config.name,
  onPlan: ({ action, outputs }) => (action === 'update' ? { outputs } : undefined),

  async onCreate(ctx) {
    const { name } = ctx.config;
    const wanted = { ...ctx.config, tags: { ...ctx.config.tags, ...markerOf(ctx) } };
    await waitWhileBusy(ctx, name);
    const found = await find(ctx, name);
    if (found) {
      // Tags show up some seconds after their table, so an earlier attempt's marker may still be on its way.
      const untagged = Object.keys(found.config.tags).length === 0;
      if (untagged && ctx.attempt > 1 && !ctx.adopt && Date.now() - Date.parse(found.outputs.created_at) < 60_000) {
        throw new ProviderError(`Cannot tell yet who created table "${name}".`, { retryAfter: '20s' });
      }
      assertOurs(ctx, `Table "${name}"`, found.config.tags);
      assertSameKeys(found.config, wanted);
    } else {
      await recordIntent(ctx);
      const dynamodb = await ctx.client.dynamodb();
      await dynamodb.createTable(definitionOf(wanted), { abortSignal: ctx.signal });
    }
    await ctx.checkpoint({ name });
    ctx.progress('Waiting for the table to become active');
    // Right after CreateTable, DescribeTable may say that there is no such table.
    await waitUntil(ctx.signal, async () => (await describe(ctx, name)) !== undefined);
    return write(ctx, wanted);
  },

  onUpdate: (ctx) => write(ctx, ctx.config, ctx.outputs),

  async onDelete(ctx) {
    const { name } = ctx.config;
    const dynamodb = await ctx.client.dynamodb();
    await waitWhileBusy(ctx, name);
    const found = await find(ctx, name);
    if (found === undefined || !mayDelete({ ...found, tags: found.config.tags }, ctx.outputs)) return;
    await dynamodb
      .deleteTable({ TableName: name }, { abortSignal: ctx.signal })
      .catch(ignore('ResourceNotFoundException'));
    await waitUntil(ctx.signal, async () => (await describe(ctx, name)) === undefined);
  },

  async onRead(ctx) {
    const found = ifOurs(await find(ctx, ctx.config.name), ctx);
    if (found === undefined) return undefined;
    const { sort_key = null, capacity = null, ttl_attribute = null, tags, ...rest } = found.config;
    return { config: { ...rest, sort_key, capacity, ttl_attribute, tags: userTags(tags) }, outputs: found.outputs };
  },

  async onImport(ctx) {
    const found = await find(ctx, ctx.id);
    return found && { config: { ...found.config, tags: userTags(found.config.tags) }, outputs: found.outputs };
  },
});

async function describe({ client, signal }: Call, TableName: string): Promise<TableDescription | undefined> {
  const dynamodb = await client.dynamodb();
  const reply = await dynamodb
    .describeTable({ TableName }, { abortSignal: signal })
    .catch(ignore('ResourceNotFoundException'));
  return reply && given(reply.Table, 'Table');
}

/** A table takes one change at a time. */
function waitWhileBusy(call: Call, name: string): Promise<void> {
  return waitUntil(call.signal, async () => {
    const status = (await describe(call, name))?.TableStatus;
    return status !== 'CREATING' && status !== 'UPDATING' && status !== 'DELETING';
  });
}

async function find(call: Call, name: string): Promise<Found | undefined> {
  const table = await describe(call, name);
  if (table === undefined || table.TableStatus === 'DELETING') return undefined;
  const dynamodb = await call.client.dynamodb();
  const { TimeToLiveDescription: ttl } = await dynamodb.describeTimeToLive(
    { TableName: name },
    { abortSignal: call.signal },
  );
  const expires = ttl?.TimeToLiveStatus === 'ENABLED' || ttl?.TimeToLiveStatus === 'ENABLING';
  const onDemand = table.BillingModeSummary?.BillingMode === 'PAY_PER_REQUEST';
  const { ReadCapacityUnits: read = 0, WriteCapacityUnits: write = 0 } = table.ProvisionedThroughput ?? {};
  const outputs = {
    name: given(table.TableName, 'TableName'),
    arn: given(table.TableArn, 'TableArn'),
    created_at: given(table.CreationDateTime, 'CreationDateTime').toISOString(),
  };
  return {
    config: {
      name: outputs.name,
      partition_key: given(keyOf(table, 'HASH'), 'partition key'),
      sort_key: keyOf(table, 'RANGE'),
      capacity: onDemand ? undefined : { read, write },
      ttl_attribute: expires ? ttl.AttributeName : undefined,
      tags: await tagsOf(call, outputs.arn),
    },
    outputs,
  };
}

function keyOf(table: TableDescription, role: KeyType): z.output<typeof key> | undefined {
  const name = table.KeySchema?.find(({ KeyType }) => KeyType === role)?.AttributeName;
  const type = table.AttributeDefinitions?.find(({ AttributeName }) => AttributeName === name)?.AttributeType;
  return name === undefined ? undefined : { name, type: given(type, 'AttributeType') };
}

async function tagsOf({ client, signal }: Call, ResourceArn: string): Promise<Tags> {
  const dynamodb = await client.dynamodb();
  const all: Tags = {};
  let NextToken: string | undefined;
  do {
    const page = await dynamodb.listTagsOfResource({ ResourceArn, NextToken }, { abortSignal: signal });
    Object.assign(all, fromTagList(page.Tags));
    NextToken = page.NextToken;
  } while (NextToken);
  return all;
}

async function write(call: Call, wanted: Config, recorded?: Outputs): Promise<Outputs> {
  const TableName = wanted.name;
  await waitWhileBusy(call, TableName);
  const named = await find(call, TableName);
  const found = recorded ? ifOurs(named, { outputs: recorded }) : named;
  if (found === undefined) throw notVisible(`Table "${TableName}"`);
  const dynamodb = await call.client.dynamodb();
  const options = { abortSignal: call.signal };

  // DynamoDB refuses an update that changes nothing.
  if (!isDeepStrictEqual(found.config.capacity, wanted.capacity)) {
    await dynamodb.updateTable({ TableName, ...billingOf(wanted) }, options);
    await waitWhileBusy(call, TableName);
  }

  const ResourceArn = found.outputs.arn;
  const { set, remove } = tagChanges(found.config.tags, wanted.tags);
  if (remove) await dynamodb.untagResource({ ResourceArn, TagKeys: remove }, options);
  if (set) await dynamodb.tagResource({ ResourceArn, Tags: toTagList(set) }, options);
  // Tagging is asynchronous. Until it shows, a plan would report the old tags as drift.
  if (set ?? remove) {
    await waitUntil(call.signal, async () => {
      const left = tagChanges(await tagsOf(call, ResourceArn), wanted.tags);
      return !left.set && !left.remove;
    });
  }

  const setTtl = (AttributeName: string, Enabled: boolean): Promise<unknown> =>
    dynamodb.updateTimeToLive({ TableName, TimeToLiveSpecification: { AttributeName, Enabled } }, options);
  if (found.config.ttl_attribute !== wanted.ttl_attribute) {
    if (found.config.ttl_attribute !== undefined) await setTtl(found.config.ttl_attribute, false);
    if (wanted.ttl_attribute !== undefined) await setTtl(wanted.ttl_attribute, true);
  }
  return found.outputs;
}

function assertSameKeys(found: Config, wanted: Config): void {
  for (const field of ['partition_key', 'sort_key'] as const) {
    if (isDeepStrictEqual(found[field], wanted[field])) continue;
    throw new ConfigError(`Table "${found.name}" cannot be adopted: its keys differ, and cannot be changed.`, {
      field,
      hint: found[field] ? `Set ${field} to ${JSON.stringify(found[field])}.` : `Remove ${field}.`,
    });
  }
}

function definitionOf(table: Config): CreateTableInput {
  const keys = table.sort_key ? [table.partition_key, table.sort_key] : [table.partition_key];
  return {
    TableName: table.name,
    KeySchema: keys.map(({ name }, index) => ({ AttributeName: name, KeyType: index === 0 ? 'HASH' : 'RANGE' })),
    AttributeDefinitions: keys.map(({ name, type }) => ({ AttributeName: name, AttributeType: type })),
    Tags: toTagList(table.tags),
    ...billingOf(table),
  };
}

function billingOf({ capacity }: Config): Pick<CreateTableInput, 'BillingMode' | 'ProvisionedThroughput'> {
  if (capacity === undefined) return { BillingMode: 'PAY_PER_REQUEST' };
  return {
    BillingMode: 'PROVISIONED',
    ProvisionedThroughput: { ReadCapacityUnits: capacity.read, WriteCapacityUnits: capacity.write },
  };
}
