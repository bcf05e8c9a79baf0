import { isUtf8 } from 'node:buffer';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { ConfigError, requiresReplace, z } from 'holdfast';
import type { Call } from './client.js';
import { given, ignore } from './errors.js';
import { assertOurs, markerOf, pendingMarker, recordIntent, wasIntended } from './ownership.js';
import { aws } from './provider.js';

/** No config is larger, so a larger object differs from it without being downloaded. */
const MAX_BYTES = 16 * 1024 * 1024;

const headerValue = z.string().regex(/^[!-~]([ -~]*[!-~])?$/, 'Must be one line of ASCII, with no space at its ends.');

const config = z
  .object({
    bucket: requiresReplace(z.string().regex(/^[\w.-]+$/, "Must be a bucket's name.")).describe(
      'The name of the bucket: usually a reference to the `name` of an `s3_bucket`.',
    ),
    key: requiresReplace(z.string().min(1).max(1024)).describe("The object's key."),
    content: z.string().optional().describe('The content, as text. Give this or `content_base64`.'),
    content_base64: z.base64().optional().describe('Binary content, in base64.'),
    content_type: headerValue.default('application/octet-stream').describe('The media type that S3 serves it with.'),
    cache_control: headerValue.optional().describe('The Cache-Control header that S3 serves it with.'),
  })
  .refine(({ content, content_base64 }) => (content === undefined) !== (content_base64 === undefined), {
    path: ['content'],
    error: 'Give exactly one of content and content_base64.',
  });

const outputs = z.object({
  bucket: z.string().describe('The name of the bucket.'),
  key: z.string().describe("The object's key."),
  etag: z.string().describe("S3's tag for this content, without quotes."),
  version_id: z.string().nullable().describe('The id of the current version, or null in a bucket without versioning.'),
  pending_marker: pendingMarker,
});

type Config = z.output<typeof config>;
type Outputs = z.output<typeof outputs>;
type Place = Pick<Config, 'bucket' | 'key'>;

interface Found {
  /** Absent when the object is too large. */
  bytes: Buffer | undefined;
  headers: { content_type: string | undefined; cache_control: string | undefined };
  metadata: Record<string, string>;
  outputs: Outputs;
}

export const s3Object = aws.resource('s3_object', {
  description:
    'An object in an S3 bucket. In a bucket with versioning, its old versions outlive it. Import it as `bucket/key`.',
  examples: [
    {
      title: 'A text file in an existing bucket',
      config: { bucket: 'example-site', key: 'robots.txt', content: 'User-agent: *\n', content_type: 'text/plain' },
      update: { content: 'User-agent: *\nDisallow: /\n', cache_control: 'max-age=300' },
    },
  ],
  config,
  outputs,
  replace: 'create-first',
  identity: ({ config }) => `${config.bucket}/${config.key}`,

  async onCreate(ctx) {
    const { bucket, key } = ctx.config;
    const found = await find(ctx, ctx.config);
    if (found) assertOurs(ctx, `Object ${JSON.stringify(key)} in bucket "${bucket}"`, found.metadata, 'key');
    else await recordIntent(ctx);
    return write(ctx, ctx.config, found, markerOf(ctx));
  },

  async onUpdate(ctx) {
    return write(ctx, ctx.config, await find(ctx, ctx.config));
  },

  async onDelete(ctx) {
    // With versioning, each delete of a missing object would add a delete marker.
    const s3 = await ctx.client.s3();
    const object = { Bucket: ctx.config.bucket, Key: ctx.config.key };
    const found = await s3.headObject(object, { abortSignal: ctx.signal }).catch(ignore('NotFound', 'NoSuchBucket'));
    const ours = ctx.outputs.pending_marker === undefined || wasIntended(ctx.outputs, found?.Metadata ?? {});
    if (found && ours) await s3.deleteObject(object, { abortSignal: ctx.signal });
  },

  async onRead(ctx) {
    const found = await find(ctx, ctx.config);
    if (found === undefined) return undefined;
    const { bytes, headers } = found;
    // Content of the other kind, or too much of it, cannot be shown in the field. It is reported as not set.
    const content =
      ctx.config.content === undefined
        ? { content_base64: bytes?.toString('base64') ?? null }
        : { content: bytes && isUtf8(bytes) ? bytes.toString() : null };
    return {
      config: {
        ...(bytes?.equals(bytesOf(ctx.config)) ? {} : content),
        content_type: headers.content_type ?? null,
        cache_control: headers.cache_control ?? null,
      },
      outputs: found.outputs,
    };
  },

  async onImport(ctx) {
    const [, bucket, key] = /^([^/]+)\/(.+)$/s.exec(ctx.id) ?? [];
    if (bucket === undefined || key === undefined) {
      throw new ConfigError(`${JSON.stringify(ctx.id)} does not name an object.`, { hint: 'Write it as bucket/key.' });
    }
    const found = await find(ctx, { bucket, key });
    if (found === undefined) return undefined;
    const { bytes } = found;
    if (bytes === undefined) {
      throw new ConfigError('The object is larger than 16 MiB, the most that a config can hold.', {
        hint: "Manage only its bucket, and upload the object with S3's own tools.",
      });
    }
    const content = isUtf8(bytes) ? { content: bytes.toString() } : { content_base64: bytes.toString('base64') };
    return { config: { bucket, key, ...content, ...found.headers }, outputs: found.outputs };
  },
});

async function find({ client, signal }: Call, place: Place): Promise<Found | undefined> {
  const s3 = await client.s3();
  const object = await s3
    .getObject({ Bucket: place.bucket, Key: place.key }, { abortSignal: signal })
    .catch(ignore('NoSuchKey', 'NoSuchBucket'));
  if (object === undefined) return undefined;
  const body = object.Body as Readable;
  const tooLarge = (object.ContentLength ?? Infinity) > MAX_BYTES;
  if (tooLarge) body.destroy();
  return {
    bytes: tooLarge ? undefined : await buffer(body),
    headers: { content_type: object.ContentType, cache_control: object.CacheControl },
    metadata: object.Metadata ?? {},
    outputs: outputsOf(place, object),
  };
}

async function write(call: Call, wanted: Config, found: Found | undefined, marker = {}): Promise<Outputs> {
  const Body = bytesOf(wanted);
  const { content_type: ContentType, cache_control: CacheControl } = wanted;
  // Writing the same again would make a new version.
  const sameHeaders = found?.headers.content_type === ContentType && found.headers.cache_control === CacheControl;
  if (sameHeaders && found.bytes?.equals(Body)) return found.outputs;

  const s3 = await call.client.s3();
  const reply = await s3.putObject(
    {
      Bucket: wanted.bucket,
      Key: wanted.key,
      Body,
      ContentType,
      CacheControl,
      Metadata: { ...found?.metadata, ...marker },
      // Somebody may have written the key since we found it free.
      IfNoneMatch: found ? undefined : '*',
    },
    { abortSignal: call.signal },
  );
  return outputsOf(wanted, reply);
}

function bytesOf({ content, content_base64 = '' }: Config): Buffer {
  return content === undefined ? Buffer.from(content_base64, 'base64') : Buffer.from(content);
}

function outputsOf({ bucket, key }: Place, reply: { ETag?: string; VersionId?: string }): Outputs {
  // While versioning is suspended, S3 calls the version "null".
  const version = reply.VersionId === 'null' ? undefined : reply.VersionId;
  return { bucket, key, etag: given(reply.ETag, 'ETag').replaceAll('"', ''), version_id: version ?? null };
}
