import { isDeepStrictEqual } from 'node:util';
import { ConfigError, ProviderError, type CreateContext } from 'holdfast';
import type { HttpClient, Reply, Request } from './client.js';
import { RequestError } from './errors.js';
import { relativePath } from './fields.js';
import { asDeclared, isObject, parseJson, valueAt, type JsonObject } from './json.js';
import { createdId, declaredId, pathOf, splitPath } from './object-id.js';
import { config, outputs, type Config, type Outputs } from './object-schema.js';
import { http } from './provider.js';

const GONE = [404, 410];

interface Call {
  client: HttpClient;
  signal: AbortSignal;
  config: Config;
}
type Change = Call & { idempotencyKey: string };

export const object = http.resource('object', {
  description:
    'An object in a JSON REST API: created with POST, read with GET, updated with PUT or PATCH and deleted with ' +
    'DELETE. It can be adopted if `body` holds its id. Import it by its path, such as `/widgets/42`.',
  examples: [
    {
      title: 'An object in an API that takes idempotency keys',
      config: { path: '/widgets', body: { name: 'sprocket', size: 3 }, idempotency_header: 'Idempotency-Key' },
      update: { body: { name: 'sprocket', size: 4 } },
    },
  ],
  config,
  outputs,
  visibleWithin: '2s',
  identity: ({ config, outputs }) => pathOf(config, outputs.id),
  onPlan: ({ action, outputs }) => (action === 'update' && outputs ? { outputs: { id: outputs.id } } : undefined),

  async onCreate(ctx) {
    const declared = declaredId(ctx.config);
    // Some APIs answer a POST with a known id by overwriting that object.
    if (declared !== undefined && (ctx.adopt || !(ctx.checkpointed?.unconfirmed || ctx.checkpointed?.id))) {
      const found = await find(ctx, declared);
      if (found && !ctx.adopt) throw taken(`An object with the id ${JSON.stringify(declared)} already exists.`);
      if (found) return write(ctx, declared);
    }
    return load(ctx, ctx.checkpointed?.id ?? (await post(ctx)));
  },

  async onUpdate(ctx) {
    const current = await load(ctx, ctx.outputs.id);
    // A read cannot show a change of a write-only field, nor that a field was dropped from the body.
    const agrees = !ctx.changed.includes('body') && isDeepStrictEqual(bodyOf(ctx.config, current), ctx.config.body);
    return agrees ? current : write(ctx, current.id);
  },

  async onDelete(ctx) {
    const { id, unconfirmed } = ctx.outputs as Partial<Outputs>;
    if (id !== undefined) await change(ctx, { method: 'DELETE', path: pathOf(ctx.config, id), allow: GONE });
    else if (unconfirmed) throw outcomeUnknown('The create was never confirmed, so there is no id to delete.');
  },

  async onRead(ctx) {
    const found = await find(ctx, ctx.outputs.id);
    return found && { config: { body: bodyOf(ctx.config, found) }, outputs: found };
  },

  async onImport(ctx) {
    const place = relativePath.safeParse(ctx.id).success ? splitPath(ctx.id) : undefined;
    if (place === undefined) {
      throw new ConfigError(`${JSON.stringify(ctx.id)} is not the path of an object.`, {
        hint: 'Give what follows the base URL, such as /widgets/42.',
      });
    }
    const { client, signal } = ctx;
    const found = await find({ client, signal, config: config.parse({ path: place.path, body: {} }) }, place.id);
    if (found === undefined) return undefined;
    const body = Object.fromEntries(Object.entries(found.response).filter(([field]) => field !== 'id'));
    return { config: { path: place.path, body }, outputs: found };
  },
});

/** Makes the object at most once, and returns its id. */
async function post(ctx: CreateContext<Config, Outputs, HttpClient>): Promise<string> {
  const { config } = ctx;
  const repeatable = config.idempotency_header !== undefined;
  const sentBefore = ctx.checkpointed?.unconfirmed === true;
  if (sentBefore && !repeatable) throw outcomeUnknown('An earlier attempt may have created the object.');

  await ctx.checkpoint({ unconfirmed: true });
  let reply: Reply;
  try {
    reply = await change(ctx, { method: 'POST', path: config.path, body: config.body });
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    if (!error.hadNoEffect) throw repeatable ? error : outcomeUnknown(error.message);
    // To a repeated key, 409 says that the first request is still being served.
    if (error.status === 409 && sentBefore) throw new ProviderError(error.message, { retryAfter: error.retryAfter });
    // A verdict on the body holds for an earlier request too. Any other refusal says nothing about that one.
    const invalid = error.status === 400 || error.status === 422;
    if (invalid || !sentBefore) await ctx.checkpoint({ unconfirmed: false });
    if (invalid) throw new ConfigError(error.message, { field: 'body', hint: 'Check it against what the API takes.' });
    throw error.status === 409 ? taken(error.message) : error;
  }

  const id = createdId(ctx.client, config, reply);
  if (id === undefined) {
    throw outcomeUnknown(`The API accepted the object, but its reply has no usable id in "${config.id_field}".`);
  }
  await ctx.checkpoint({ id, unconfirmed: false });
  return id;
}

async function find({ client, config, signal }: Call, id: string): Promise<Outputs | undefined> {
  const path = pathOf(config, id);
  const reply = await client.send({ method: 'GET', path, headers: config.headers, allow: GONE, signal });
  if (GONE.includes(reply.status)) return undefined;
  const json = parseJson(reply.text);
  const response = config.envelope === undefined ? json : valueAt(json, config.envelope);
  const { origin, pathname } = client.urlOf(path);
  if (isObject(response)) return { id, url: origin + pathname, response };
  throw new ProviderError(`The reply to GET ${pathname} ${reply.text === '' ? 'is empty' : 'holds no JSON object'}.`, {
    hint: 'If this lasts, check path, object_path and envelope.',
  });
}

/** The outputs always come from a GET: many APIs answer a write with less, or nothing. */
async function load(call: Call, id: string): Promise<Outputs> {
  const found = await find(call, id);
  if (found) return found;
  throw new ProviderError(`The object ${JSON.stringify(id)} is gone, or not visible yet.`, {
    hint: 'If this lasts, check id_field and object_path.',
  });
}

async function write(call: Change, id: string): Promise<Outputs> {
  await change(call, { method: call.config.update_method, path: pathOf(call.config, id), body: call.config.body });
  return load(call, id);
}

function change(
  { client, config, signal, idempotencyKey: key }: Change,
  request: Omit<Request, 'signal'>,
): Promise<Reply> {
  const { headers, idempotency_header: header } = config;
  return client.send({ ...request, headers, signal, idempotency: header === undefined ? undefined : { header, key } });
}

/** The declared fields, as the API has them. */
function bodyOf({ body, write_only }: Config, { response }: Outputs): JsonObject {
  const unseen = Object.entries(body).filter(([field]) => write_only.includes(field));
  return asDeclared(body, { ...response, ...Object.fromEntries(unseen) }) as JsonObject;
}

function taken(message: string): ConfigError {
  return new ConfigError(message, {
    field: 'body',
    hint: 'Take the existing object over with "holdfast import", or with its id in body and "lifecycle: { adopt: true }".',
  });
}

function outcomeUnknown(reason: string): ProviderError {
  return new ProviderError(`Create outcome unknown. ${reason}`, {
    retryable: false,
    hint:
      'Look in the API. If the object is there, run "holdfast import" with its path; if not, "holdfast forget". ' +
      'With idempotency_header set, a create is safe to send again.',
  });
}
