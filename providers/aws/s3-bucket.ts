import type { BucketLocationConstraint } from '@aws-sdk/client-s3';
import { ProviderError, requiresReplace, z } from 'holdfast';
import type { Call } from './client.js';
import { hasCode, ignore, notVisible } from './errors.js';
import { assertOurs, markerOf, pendingMarker, recordIntent, wasIntended } from './ownership.js';
import { aws } from './provider.js';
import { fromTagList, tagChanges, tags, toTagList, userTags, type Tags } from './tags.js';

const config = z.object({
  name: requiresReplace(
    z.string().regex(/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/, 'Must be 3 to 63 lower-case letters, digits, "." and "-".'),
  ).describe("The bucket's name, which no other AWS account may have."),
  versioning: z
    .boolean()
    .default(false)
    .describe('Whether old versions of objects are kept. Turning it off suspends it; versions made until then stay.'),
  tags,
  force_destroy: z
    .boolean()
    .default(false)
    .describe('Whether deleting the bucket first deletes every object and version in it, whoever put them there.'),
});

const outputs = z.object({
  name: z.string().describe("The bucket's name."),
  arn: z.string().describe("The bucket's ARN."),
  region: z.string().describe('The region that holds the bucket.'),
  pending_marker: pendingMarker,
});

export const s3Bucket = aws.resource('s3_bucket', {
  description:
    'A general purpose S3 bucket. S3 gives it no id, so a bucket that is made by hand in its place is taken for it. ' +
    'Import it by its name.',
  examples: [
    {
      title: 'A bucket that keeps old versions',
      config: { name: 'example-uploads', versioning: true, tags: { team: 'web' } },
      update: { versioning: false, tags: { team: 'platform' } },
    },
  ],
  config,
  outputs,
  replace: 'create-first',
  visibleWithin: '10s',
  identity: ({ config }) => config.name,
  onPlan: ({ action, outputs }) => (action === 'update' ? { outputs } : undefined),

  async onCreate(ctx) {
    const { client, config, signal } = ctx;
    const wanted = { ...config.tags, ...markerOf(ctx) };
    // In us-east-1, CreateBucket succeeds on a bucket that exists, so it cannot be the check.
    const found = await find(ctx, config.name);
    if (found === undefined) {
      await recordIntent(ctx);
      const s3 = await client.s3();
      const location = client.region === 'us-east-1' ? undefined : (client.region as BucketLocationConstraint);
      await s3.createBucket(
        { Bucket: config.name, CreateBucketConfiguration: { LocationConstraint: location, Tags: toTagList(wanted) } },
        { abortSignal: signal },
      );
    } else if (ctx.checkpointed === undefined || !(await isBlank(ctx, config.name, found.tags))) {
      assertOurs(ctx, `Bucket "${config.name}"`, found.tags);
    }
    await ctx.checkpoint(outputsOf(ctx, config.name));
    return write(ctx, { ...config, tags: wanted });
  },

  onUpdate: (ctx) => write(ctx, ctx.config),

  async onDelete(ctx) {
    const { name } = ctx.config;
    if (!Object.hasOwn(ctx.outputs, 'name')) {
      const found = await find(ctx, name);
      if (!found || !(wasIntended(ctx.outputs, found.tags) || (await isBlank(ctx, name, found.tags)))) return;
    }
    const s3 = await ctx.client.s3();
    try {
      if (ctx.config.force_destroy) await empty(ctx, name);
      await s3.deleteBucket({ Bucket: name }, { abortSignal: ctx.signal });
    } catch (error) {
      if (hasCode(error, 'NoSuchBucket')) return;
      if (!hasCode(error, 'BucketNotEmpty')) throw error;
      throw new ProviderError(`Bucket "${name}" still holds objects, or old versions of them.`, {
        retryable: ctx.config.force_destroy,
        hint: 'Empty it, or apply "force_destroy: true" and then delete it again.',
      });
    }
  },

  async onRead(ctx) {
    const found = await find(ctx, ctx.config.name);
    return found && { config: { versioning: found.versioning, tags: userTags(found.tags) } };
  },

  async onImport(ctx) {
    const found = await find(ctx, ctx.id);
    return found && { config: { ...found, name: ctx.id, tags: userTags(found.tags) }, outputs: outputsOf(ctx, ctx.id) };
  },
});

async function find(
  { client, signal }: Call,
  Bucket: string,
): Promise<{ versioning: boolean; tags: Tags } | undefined> {
  const s3 = await client.s3();
  const options = { abortSignal: signal };
  // Not HeadBucket: its errors have no body, so wrong credentials would look like somebody else's bucket.
  const versioning = await s3.getBucketVersioning({ Bucket }, options).catch(ignore('NoSuchBucket'));
  if (versioning === undefined) return undefined;
  const tagging = await s3.getBucketTagging({ Bucket }, options).catch(ignore('NoSuchTagSet'));
  return { versioning: versioning.Status === 'Enabled', tags: fromTagList(tagging?.TagSet) };
}

/** Other S3 servers drop the tags of CreateBucket. There, a blank bucket that follows our intent is ours. */
async function isBlank(call: Call, name: string, found: Tags): Promise<boolean> {
  return (
    call.client.endpoint !== undefined && Object.keys(found).length === 0 && (await contents(call, name)).length === 0
  );
}

async function write(call: Call, wanted: z.output<typeof config>): Promise<z.output<typeof outputs>> {
  const s3 = await call.client.s3();
  const options = { abortSignal: call.signal };
  const Bucket = wanted.name;
  const found = await find(call, Bucket);
  if (found === undefined) throw notVisible(`Bucket "${Bucket}"`);

  const { set, remove } = tagChanges(found.tags, wanted.tags);
  if (set ?? remove) {
    // S3 replaces the whole set, so the reserved tags are sent again.
    const TagSet = toTagList({ ...found.tags, ...set }).filter(({ Key }) => !remove?.includes(Key));
    if (TagSet.length > 0) await s3.putBucketTagging({ Bucket, Tagging: { TagSet } }, options);
    else await s3.deleteBucketTagging({ Bucket }, options);
  }
  // A bucket can never return to "unversioned", so one that was never versioned is not suspended.
  if (found.versioning !== wanted.versioning) {
    const Status = wanted.versioning ? 'Enabled' : 'Suspended';
    await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status } }, options);
  }
  return outputsOf(call, Bucket);
}

/** The first page of versions and delete markers: at most 1,000, which is also what DeleteObjects takes. */
async function contents({ client, signal }: Call, Bucket: string): Promise<{ Key?: string; VersionId?: string }[]> {
  const s3 = await client.s3();
  const page = await s3.listObjectVersions({ Bucket, MaxKeys: 1000 }, { abortSignal: signal });
  return [...(page.Versions ?? []), ...(page.DeleteMarkers ?? [])];
}

async function empty(call: Call, Bucket: string): Promise<void> {
  const s3 = await call.client.s3();
  for (let page = await contents(call, Bucket); page.length > 0; page = await contents(call, Bucket)) {
    const Objects = page.map(({ Key, VersionId }) => ({ Key, VersionId }));
    const reply = await s3.deleteObjects({ Bucket, Delete: { Objects, Quiet: true } }, { abortSignal: call.signal });
    // Objects that could not be deleted are listed in a reply whose status is 200.
    const [failure] = reply.Errors ?? [];
    if (failure === undefined) continue;
    const { Key, Code = 'no reason given' } = failure;
    throw new ProviderError(`Cannot delete ${JSON.stringify(Key)} from bucket "${Bucket}": ${Code}.`, {
      retryable: Code !== 'AccessDenied',
      hint: "Check the bucket's policy and its object locks.",
    });
  }
}

/** By the start of a region's name. */
const PARTITIONS = { 'cn-': 'aws-cn', 'us-gov-': 'aws-us-gov', 'eusc-': 'aws-eusc' };

function outputsOf({ client: { region } }: Call, name: string): z.output<typeof outputs> {
  const partition = Object.entries(PARTITIONS).find(([start]) => region.startsWith(start))?.[1] ?? 'aws';
  return { name, arn: `arn:${partition}:s3:::${name}`, region };
}
