import { isDeepStrictEqual } from 'node:util';
import { requiresReplace, z } from 'holdfast';
import type { Call } from './client.js';
import { given, ignore, notVisible } from './errors.js';
import { assertOurs, createdAt, ifOurs, markerOf, mayDelete, pendingMarker, recordIntent } from './ownership.js';
import { aws } from './provider.js';
import { tagChanges, tags, userTags, type Tags } from './tags.js';
import { waitUntil } from './wait.js';

const isFifo = (nameOrArn: string): boolean => nameOrArn.endsWith('.fifo');

const config = z
  .object({
    name: requiresReplace(
      z
        .string()
        .max(80)
        .regex(/^[\w-]+(\.fifo)?$/, 'Must be letters, digits, "_" and "-", with ".fifo" at the end or not.'),
    ).describe("The queue's name. One that ends in `.fifo` makes a FIFO queue."),
    visibility_timeout_seconds: z
      .int()
      .min(0)
      .max(43_200)
      .default(30)
      .describe('How long a message that was received stays hidden from other consumers.'),
    message_retention_seconds: z.int().min(60).max(1_209_600).default(345_600).describe('How long a message is kept.'),
    delay_seconds: z.int().min(0).max(900).default(0).describe('How long a new message stays hidden.'),
    receive_wait_seconds: z.int().min(0).max(20).default(0).describe('How long a receive waits for a message.'),
    content_based_deduplication: z
      .boolean()
      .default(false)
      .describe('Whether a FIFO queue takes messages with the same body for duplicates.'),
    dead_letter_queue: z
      .string()
      .regex(/^arn:[\w-]+:sqs:[\w-]+:\d+:[\w.-]+$/, "Must be a queue's ARN.")
      .optional()
      .describe('The ARN of the queue for messages that keep failing: usually a reference to its `arn`.'),
    max_receive_count: z
      .int()
      .min(1)
      .max(1000)
      .default(10)
      .describe('How often a message is received before it moves to the dead-letter queue.'),
    tags,
  })
  .refine((queue) => isFifo(queue.name) || !queue.content_based_deduplication, {
    path: ['content_based_deduplication'],
    error: 'Only a FIFO queue can deduplicate. End its name in ".fifo".',
  })
  .refine((queue) => queue.dead_letter_queue === undefined || isFifo(queue.dead_letter_queue) === isFifo(queue.name), {
    path: ['dead_letter_queue'],
    error: 'A queue and its dead-letter queue must both be FIFO queues, or neither.',
  });

const outputs = z.object({
  name: z.string().describe("The queue's name."),
  url: z.string().describe('The URL that clients send to and receive from.'),
  arn: z.string().describe("The queue's ARN."),
  created_at: createdAt,
  pending_marker: pendingMarker,
});

type Config = z.output<typeof config>;
type Outputs = z.output<typeof outputs>;
type Options = Omit<Config, 'tags' | 'max_receive_count'> & { max_receive_count?: number };

interface Found {
  options: Options;
  tags: Tags;
  outputs: Outputs;
}

export const sqsQueue = aws.resource('sqs_queue', {
  description: 'A standard or FIFO queue in SQS. Deleting it deletes its messages. Import it by its name.',
  examples: [
    {
      title: 'A standard queue',
      config: { name: 'example-jobs', visibility_timeout_seconds: 120, tags: { team: 'web' } },
      update: { visibility_timeout_seconds: 300, receive_wait_seconds: 20, tags: {} },
    },
    {
      title: 'A FIFO queue',
      config: { name: 'example-orders.fifo', content_based_deduplication: true },
      update: { content_based_deduplication: false },
    },
  ],
  config,
  outputs,
  replace: 'create-first',
  visibleWithin: '10s',
  identity: ({ config }) => config.name,
  onPlan: ({ action, outputs }) => (action === 'update' ? { outputs } : undefined),

  async onCreate(ctx) {
    const { name } = ctx.config;
    const wanted = { ...ctx.config.tags, ...markerOf(ctx) };
    // CreateQueue succeeds on a queue that exists with the same attributes, so it cannot be the check.
    const found = await find(ctx, name);
    if (found) assertOurs(ctx, `Queue "${name}"`, found.tags);
    else {
      await recordIntent(ctx);
      const sqs = await ctx.client.sqs();
      const Attributes = { ...attributesOf(ctx.config), ...(isFifo(name) && { FifoQueue: 'true' }) };
      await sqs.createQueue({ QueueName: name, Attributes, tags: wanted }, { abortSignal: ctx.signal });
    }
    await ctx.checkpoint({ name });
    // A new queue takes a second or more to become usable.
    if (!found) await waitUntil(ctx.signal, async () => (await find(ctx, name)) !== undefined);
    return write(ctx, { ...ctx.config, tags: wanted }, await find(ctx, name));
  },

  onUpdate: async (ctx) => write(ctx, ctx.config, ifOurs(await find(ctx, ctx.config.name), ctx)),

  async onDelete(ctx) {
    const { name } = ctx.config;
    const found = await find(ctx, name);
    if (found === undefined || !mayDelete(found, ctx.outputs)) return;
    const QueueUrl = found.outputs.url;
    const sqs = await ctx.client.sqs();
    await sqs.deleteQueue({ QueueUrl }, { abortSignal: ctx.signal }).catch(ignore('QueueDoesNotExist'));
    // It lingers for up to a minute, in which a create of the same name would take it for somebody else's.
    await waitUntil(ctx.signal, async () => (await urlOf(ctx, name)) === undefined);
  },

  async onRead(ctx) {
    const found = ifOurs(await find(ctx, ctx.config.name), ctx);
    if (found === undefined) return undefined;
    const { dead_letter_queue = null, ...options } = found.options;
    return { config: { ...options, dead_letter_queue, tags: userTags(found.tags) }, outputs: found.outputs };
  },

  async onImport(ctx) {
    const found = await find(ctx, ctx.id);
    return found && { config: { ...found.options, tags: userTags(found.tags) }, outputs: found.outputs };
  },
});

async function urlOf({ client, signal }: Call, QueueName: string): Promise<string | undefined> {
  const sqs = await client.sqs();
  const reply = await sqs.getQueueUrl({ QueueName }, { abortSignal: signal }).catch(ignore('QueueDoesNotExist'));
  return reply && given(reply.QueueUrl, 'QueueUrl');
}

async function find(call: Call, name: string): Promise<Found | undefined> {
  const QueueUrl = await urlOf(call, name);
  if (QueueUrl === undefined) return undefined;
  const sqs = await call.client.sqs();
  const replies = await Promise.all([
    sqs.getQueueAttributes({ QueueUrl, AttributeNames: ['All'] }, { abortSignal: call.signal }),
    sqs.listQueueTags({ QueueUrl }, { abortSignal: call.signal }),
  ]).catch(ignore('QueueDoesNotExist'));
  if (replies === undefined) return undefined;
  const [{ Attributes = {} }, { Tags = {} }] = replies;
  const redrive = Attributes.RedrivePolicy
    ? (JSON.parse(Attributes.RedrivePolicy) as { deadLetterTargetArn: string; maxReceiveCount: number | string })
    : undefined;
  return {
    options: {
      name,
      visibility_timeout_seconds: Number(Attributes.VisibilityTimeout),
      message_retention_seconds: Number(Attributes.MessageRetentionPeriod),
      delay_seconds: Number(Attributes.DelaySeconds),
      receive_wait_seconds: Number(Attributes.ReceiveMessageWaitTimeSeconds),
      content_based_deduplication: Attributes.ContentBasedDeduplication === 'true',
      ...(redrive && {
        dead_letter_queue: redrive.deadLetterTargetArn,
        max_receive_count: Number(redrive.maxReceiveCount),
      }),
    },
    tags: Tags,
    outputs: {
      name,
      url: QueueUrl,
      arn: given(Attributes.QueueArn, 'QueueArn'),
      created_at: new Date(Number(given(Attributes.CreatedTimestamp, 'CreatedTimestamp')) * 1000).toISOString(),
    },
  };
}

async function write(call: Call, wanted: Config, found: Found | undefined): Promise<Outputs> {
  if (found === undefined) throw notVisible(`Queue "${wanted.name}"`);
  const sqs = await call.client.sqs();
  const options = { abortSignal: call.signal };
  const QueueUrl = found.outputs.url;

  const { set, remove } = tagChanges(found.tags, wanted.tags);
  if (remove) await sqs.untagQueue({ QueueUrl, TagKeys: remove }, options);
  if (set) await sqs.tagQueue({ QueueUrl, Tags: set }, options);

  const Attributes = attributesOf(wanted);
  const matches = (queue: Found | undefined): boolean =>
    queue !== undefined && isDeepStrictEqual(attributesOf(queue.options), Attributes);
  if (!matches(found)) {
    // An empty policy removes the dead-letter queue.
    await sqs.setQueueAttributes({ QueueUrl, Attributes: { RedrivePolicy: '', ...Attributes } }, options);
    // Attributes take up to a minute to spread. Until then a plan would show the old ones as drift.
    await waitUntil(call.signal, async () => matches(await find(call, wanted.name)));
  }
  return found.outputs;
}

function attributesOf(queue: Options): Record<string, string> {
  const redrive = { deadLetterTargetArn: queue.dead_letter_queue, maxReceiveCount: queue.max_receive_count };
  return {
    VisibilityTimeout: String(queue.visibility_timeout_seconds),
    MessageRetentionPeriod: String(queue.message_retention_seconds),
    DelaySeconds: String(queue.delay_seconds),
    ReceiveMessageWaitTimeSeconds: String(queue.receive_wait_seconds),
    ...(isFifo(queue.name) && { ContentBasedDeduplication: String(queue.content_based_deduplication) }),
    ...(queue.dead_letter_queue !== undefined && { RedrivePolicy: JSON.stringify(redrive) }),
  };
}
