import { ConfigError, defineProvider, ProviderError, requiresReplace, sensitive, z } from 'holdfast';

/** A remote system in memory. It chooses ids, honours idempotency keys, and notes what a real one would suffer from. */
export class Cloud {
  objects = new Map();
  /** `create a`, in the order in which they began. Reads are not listed. */
  calls = [];
  /** Calls for one address that overlapped. */
  overlaps = [];
  /** Objects that were deleted while another used them. */
  pulledAway = [];
  mostAtOnce = 0;
  #hooks = new Map();
  #busy = new Set();
  #ids = 0;

  /** Runs `hook(ctx)` in place of nothing at a point such as `create a`, or `created a` just after the effect. */
  on(point, hook, times = Infinity) {
    this.#hooks.set(point, (context) => (times-- > 0 ? hook(context) : undefined));
  }

  fail(point, { retryable = false, times = Infinity } = {}) {
    const error = () =>
      new ProviderError(`The cloud refused to ${point}.`, { retryable, retryAfter: retryable ? 1 : undefined });
    this.on(point, () => Promise.reject(error()), times);
  }

  /** Stops the next call at this point until it is released. */
  hold(point) {
    let arrive, release;
    const reached = new Promise((resolve) => (arrive = resolve));
    const released = new Promise((resolve) => (release = resolve));
    this.on(point, (context) => (arrive(context), released), 1);
    return { reached, release };
  }

  mend() {
    this.#hooks.clear();
  }

  /** The calls since this was last asked. */
  takeCalls() {
    return this.calls.splice(0);
  }

  get names() {
    return [...this.objects.values()].map(({ name }) => name).sort();
  }

  find(name) {
    return [...this.objects.values()].findLast((object) => object.name === name);
  }

  async at(point, context) {
    await this.#hooks.get(`${point} ${context.name}`)?.(context);
    await this.#hooks.get(`${point} *`)?.(context);
  }

  async call(verb, context, work) {
    const { address, name } = context;
    if (this.#busy.has(address)) this.overlaps.push(`${verb} ${name}`);
    this.calls.push(`${verb} ${name}`);
    this.mostAtOnce = Math.max(this.mostAtOnce, this.#busy.add(address).size);
    try {
      await this.at(verb, context);
      const result = await work();
      await this.at(`${verb}d`, context);
      return result;
    } finally {
      this.#busy.delete(address);
    }
  }

  create({ name, idempotencyKey: key }, fields) {
    const object = [...this.objects.values()].find((one) => one.key === key) ?? { id: `i-${++this.#ids}`, key, name };
    this.objects.set(object.id, Object.assign(object, fields));
    return object;
  }

  delete(id) {
    const object = this.objects.get(id);
    for (const user of object ? this.objects.values() : []) {
      if (user.within === id || user.uses.includes(id))
        this.pulledAway.push({ name: object.name, user: user.name, within: user.within === id });
    }
    this.objects.delete(id);
  }
}

const child = z.object({
  name: z.string(),
  config: z.record(z.string(), z.unknown()).default({}),
  /** A sibling, listed earlier, whose id it uses. */
  uses: z.string().optional(),
  wait: z.boolean().default(true),
  owned: z.boolean().default(true),
});

export const thingConfig = z.object({
  value: z.string().default(''),
  zone: requiresReplace(z.string().default('a')),
  /** Ids of other objects. */
  uses: z.array(z.string()).default([]),
  within: requiresReplace(z.string().optional()),
  password: sensitive(z.string()).optional(),
  children: z.array(child).default([]),
});

/** The type `cloud/thing`. `overrides` are laid over its definition. */
export function defineThing(cloud, overrides = {}, provider = defineProvider('cloud')) {
  const fieldsOf = ({ value, zone, uses, within }) => ({ value, zone, uses, within });

  async function applyChildren({ config, subresources }) {
    const ready = {};
    for (const { name, uses, wait, owned, ...rest } of config.children) {
      const used =
        uses === undefined
          ? {}
          : { dependsOn: [ready[uses]], config: { ...rest.config, uses: [ready[uses].outputs.id] } };
      const handle = await subresources.apply(thing, { name, owned, ...rest, ...used });
      if (wait) ready[name] = await handle.waitReady();
    }
    const unwanted = (await subresources.list()).filter(
      ({ name }) => !config.children.some((one) => one.name === name),
    );
    for (const { name } of unwanted.reverse()) await subresources.delete(thing, name);
    return Object.values(ready).map(({ outputs }) => outputs.id);
  }

  const thing = provider.resource('thing', {
    config: thingConfig,
    outputs: z.object({ id: z.string(), value: z.string(), children: z.array(z.string()) }),
    onCreate: (context) =>
      cloud.call('create', context, async () => {
        const children = await applyChildren(context);
        const { id, value } = cloud.create(context, fieldsOf(context.config));
        await context.checkpoint({ id });
        return { id, value, children };
      }),
    onUpdate: (context) =>
      cloud.call('update', context, async () => {
        const children = await applyChildren(context);
        const object = cloud.objects.get(context.outputs.id);
        if (object === undefined) throw new ConfigError('The object is gone.');
        return { id: object.id, value: Object.assign(object, fieldsOf(context.config)).value, children };
      }),
    onDelete: (context) => cloud.call('delete', context, () => cloud.delete(context.outputs.id)),
    async onRead(context) {
      await cloud.at('read', context);
      const object = cloud.objects.get(context.outputs.id);
      return object && { config: structuredClone(fieldsOf(object)), outputs: { value: object.value } };
    },
    onImport({ id }) {
      const object = cloud.objects.get(id);
      return object && { config: fieldsOf(object), outputs: { id, value: object.value, children: [] } };
    },
    ...overrides,
  });
  return thing;
}

export const at = (name) => `cloud/thing/${name}`;
export const output = (name, field = 'id') => `\${${at(name)}.outputs.${field}}`;
export const thing = (name, config = {}, rest = {}) => ({
  provider: 'cloud',
  resource: 'thing',
  name,
  config,
  ...rest,
});
