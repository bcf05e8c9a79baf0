// The provider of ./cloud.mjs. Each type survives a crash in its own way.
import { randomUUID } from 'node:crypto';
import { defineProvider, fromEnv, ProviderError, requiresReplace, z } from 'holdfast';

const cloud = defineProvider('cloud', {
  config: z.object({
    url: fromEnv('CLOUD_URL', z.string()),
    // The mistake that shows that the checks can fail.
    ignore_keys: fromEnv('CLOUD_IGNORE_KEYS', z.boolean().default(false)),
  }),
  configure: ({ url, ignore_keys }) => ({
    keyOf: ({ idempotencyKey }) => (ignore_keys ? randomUUID() : idempotencyKey),
    async send(verb, body) {
      const response = await fetch(`${url}/${verb}`, { method: 'POST', body: JSON.stringify(body) });
      const { object, error } = await response.json();
      if (error) throw new ProviderError(error, { retryable: false });
      return object;
    },
  }),
});

async function create({ client, name, config }, { key, ...extra } = {}) {
  const { id } = await client.send('create', { name, key, fields: { ...config, ...extra } });
  return { id };
}

async function update({ client, name, config, outputs }) {
  await client.send('update', { name, id: outputs.id, fields: { size: config.size, uses: config.uses ?? null } });
  return outputs;
}

function configOf({ zone, size, uses, within }) {
  return { zone, size, uses: uses ?? undefined, within };
}

const common = {
  config: z.object({
    zone: requiresReplace(z.int().default(1)),
    size: z.int().default(1),
    /** The id of an object that it can let go of. */
    uses: z.string().optional(),
    /** The id of an object that it cannot outlive. */
    within: requiresReplace(z.string().optional()),
  }),
  outputs: z.object({ id: z.string() }),
  onCreate: (context) => create(context, { key: context.client.keyOf(context) }),
  onUpdate: update,
  onDelete: ({ client, name, outputs }) => client.send('delete', { name, id: outputs.id }),
};

// No type has `onRead`: a plan that read the objects would repair a wrong record before the checks saw it.

/** Created under an idempotency key. */
export const volume = cloud.resource('volume', common);

/** Replaced create-first. */
export const certificate = cloud.resource('certificate', { ...common, replace: 'create-first' });

/** Its API takes no key, and it is created in two steps. A later attempt finds it by its checkpoint or its label. */
export const server = cloud.resource('server', {
  ...common,
  async onCreate(context) {
    const { client, name, checkpointed, checkpoint } = context;
    const label = client.keyOf(context);
    const { id } =
      checkpointed ??
      (await client.send('find', { name, label })) ??
      (await create(context, { label, running: false }));
    await checkpoint({ id });
    await client.send('start', { name, id, fields: { running: true } });
    return { id };
  },
});

async function applyParts({ name, config: { zone, size }, subresources }) {
  const disk = await subresources.apply(volume, { name: `${name}-disk`, config: { zone, size } });
  const within = (await disk.waitReady()).outputs.id;
  await (await subresources.apply(server, { name: `${name}-node`, config: { zone, size, within } })).waitReady();
}

/** Has an object of its own, and owns a volume and a server within that volume. */
export const cluster = cloud.resource('cluster', {
  ...common,
  async onCreate(context) {
    const outputs = await common.onCreate(context);
    await context.checkpoint(outputs);
    await applyParts(context);
    return outputs;
  },
  async onUpdate(context) {
    await applyParts(context);
    return update(context);
  },
});

/** Its API has neither keys nor labels, so every create makes another. */
export const ticket = cloud.resource('ticket', {
  ...common,
  idempotentCreate: false,
  onCreate: create,
  async onImport({ client, id }) {
    const object = await client.send('read', { id });
    return object && { config: configOf(object), outputs: { id } };
  },
});
