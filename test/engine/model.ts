import { expect } from 'vitest';
import { InputError } from '../../src/model/errors.js';
import { output, thing } from './cloud.js';
import { nameOf } from './lab.js';

const NAMES = ['a', 'b', 'c', 'd', 'e', 'f'];

/** Mulberry32, so that a seed always gives the same story. */
function dice(seed) {
  const next = () => {
    let t = (seed = (seed + 0x6d2b79f5) | 0);
    t = Math.imul(t ^ (t >>> 15), t | 1);
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  };
  return {
    chance: (odds) => next() < odds,
    pick: (items) => items[Math.floor(next() * items.length)],
    shuffle: (items) =>
      items
        .map((item) => [next(), item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item),
  };
}

/** A random story of edits and mishaps, with the laws that must hold after each step of it. */
export class Story {
  /** By name: `{ value, echo, zone, uses, within, children, order }`. */
  specs = new Map();
  /** What happened, for the message of a failure. */
  told = [];

  constructor(lab, seed) {
    Object.assign(this, { lab, cloud: lab.cloud }, dice(seed));
    // A resource may refer only to those before it, so there is no cycle. A new order reverses edges.
    this.order = this.shuffle(NAMES);
  }

  async run(steps) {
    try {
      for (let step = 0; step < steps; step++) await this.#step(step === 0 ? 6 : this.pick([1, 2, 3, 5]));
      await this.#converge();
    } catch (error) {
      error.message += `\n${this.told.join('\n')}`;
      throw error;
    }
  }

  async #step(edits) {
    for (let count = 0; count < edits; count++) this.#edit();
    this.cloud.mend();
    if (this.chance(0.2)) this.#meddle();
    const signal = this.chance(0.55) ? this.#sabotage() : undefined;
    await this.#apply(signal);
  }

  #edit() {
    if (this.chance(0.1)) this.order = this.shuffle(NAMES);
    const name = this.pick(NAMES);
    const earlier = this.order.slice(0, this.order.indexOf(name)).filter((other) => this.specs.has(other));
    const fields = {
      value: () => this.pick(['1', '2', '3']),
      zone: () => this.pick(['x', 'y']),
      echo: () => (this.chance(0.4) ? this.pick(earlier) : undefined),
      within: () => (this.chance(0.4) ? this.pick(earlier) : undefined),
      uses: () => earlier.filter(() => this.chance(0.4)),
      order: () => this.pick(['create-first', 'delete-first']),
      children: () => (this.chance(0.4) ? this.#children(name, 1) : []),
    };
    const spec = this.specs.get(name);
    const field = this.pick([...Object.keys(fields), 'zone', 'zone', 'within']);
    if (spec === undefined)
      this.specs.set(name, Object.fromEntries(Object.entries(fields).map(([key, draw]) => [key, draw()])));
    else if (this.chance(0.2)) this.specs.delete(name);
    else spec[field] = fields[field]();

    for (const [user, one] of this.specs) {
      const valid = (other) => this.specs.has(other) && this.order.indexOf(other) < this.order.indexOf(user);
      one.uses = one.uses.filter(valid);
      for (const key of ['echo', 'within']) if (!valid(one[key])) one[key] = undefined;
    }
  }

  #children(owner, depth) {
    const config = (name) => ({
      value: this.pick(['1', '2']),
      zone: this.pick(['x', 'x', 'y']),
      children: depth < 2 && this.chance(0.2) ? this.#children(name, depth + 1) : [],
    });
    const [first, second] = [`${owner}.1`, `${owner}.2`];
    const wait = this.chance(0.7);
    return [
      { name: first, config: config(first), wait },
      ...(this.chance(0.5)
        ? [{ name: second, config: config(second), uses: wait && this.chance(0.6) ? first : undefined }]
        : []),
    ];
  }

  #manifests() {
    return [...this.specs].map(([name, { value, echo, zone, uses, within, children, order }]) =>
      thing(
        name,
        JSON.parse(
          JSON.stringify({
            value: echo ? output(echo, 'value') : value,
            zone,
            uses: uses.map((other) => output(other)),
            within: within && output(within),
            children,
          }),
        ),
        { lifecycle: { replace: order, attempts: 2 } },
      ),
    );
  }

  #meddle() {
    const object = this.cloud.find(this.pick(this.cloud.names));
    if (object === undefined) return;
    const loses = this.chance(0.5);
    if (loses) this.cloud.objects.delete(object.id);
    else object.value = 'meddled';
    this.told.push(`${loses ? 'lost' : 'meddled with'} ${object.name} ${object.id}`);
  }

  /** Makes calls fail, before or after their effect, or cancels the run in the middle of one. */
  #sabotage() {
    const abort = new AbortController();
    for (let count = this.pick([1, 2, 4]); count > 0; count--) {
      const name = this.pick([this.pick(NAMES), this.pick(NAMES), `${this.pick(NAMES)}.${this.pick([1, 2])}`, '*']);
      const point = `${this.pick(['create', 'created', 'update', 'updated', 'delete', 'deleted'])} ${name}`;
      const how = this.pick(['for good', 'for good', 'once', 'cancels']);
      if (how === 'cancels') this.cloud.on(point, () => abort.abort());
      else this.cloud.fail(point, how === 'once' ? { retryable: true, times: 1 } : {});
      this.told.push(`${point}: ${how}`);
    }
    return abort.signal;
  }

  async #apply(signal) {
    const { lab, cloud } = this;
    this.told.push(`declared ${JSON.stringify(Object.fromEntries(this.specs))}`);
    const plan = await lab.draft(this.#manifests(), { prune: true }).catch((error) => error);
    if (plan instanceof Error) throw plan instanceof InputError ? new Error(JSON.stringify(plan.diagnostics)) : plan;
    const report = await lab.runner.execute(plan, { signal });
    const calls = cloud.takeCalls();
    const { changes } = plan.report;
    this.told.push(
      `  planned ${changes.map(({ action, address, certain, order }) => `${action} ${nameOf(address)}${certain ? '' : '?'} ${order ?? ''}`.trim()).join(', ')}`,
      `  called ${calls.join(', ')}`,
      `  ${report.status} ${JSON.stringify(await lab.states())}`,
    );

    expect(cloud.overlaps, 'calls that overlapped').toEqual([]);
    expect(
      calls.filter((call) => !isShown(call, changes)),
      'calls that the plan did not show',
    ).toEqual([]);
    expect(
      cloud.pulledAway.splice(0).filter((one) => !isExcused(one, changes)),
      'deleted while in use',
    ).toEqual([]);
    await this.#compareStoreWithCloud();
    return report;
  }

  async #compareStoreWithCloud() {
    const tracked = new Set();
    for (const {
      address,
      applied,
      retired,
      operation,
      error,
      doomed,
      generation,
      settled,
    } of await this.lab.engine.store.records.all()) {
      for (const outputs of [applied?.outputs, operation?.checkpoint, ...retired.map((old) => old.outputs)])
        tracked.add(outputs?.id);
      // What is no longer declared is not read, so the engine cannot know what was done to it.
      if (generation !== settled || doomed || error || !this.specs.has(nameOf(address)[0])) continue;
      const { value, zone, uses, within } = applied.config;
      expect(this.cloud.objects.get(applied.outputs.id), `the object of ${address}, which is ready`).toEqual(
        expect.objectContaining({ name: nameOf(address), value, zone, uses, within }),
      );
    }
    expect(
      [...this.cloud.objects.values()].filter(({ id }) => !tracked.has(id)),
      'orphans',
    ).toEqual([]);
  }

  async #converge() {
    const { lab, cloud, specs } = this;
    cloud.mend();
    expect((await this.#apply()).status, 'the apply after failures have stopped').toBe('succeeded');
    expect((await lab.plan(this.#manifests(), { prune: true })).changes, 'the next plan').toEqual([]);

    const withChildren = (name, children) => [
      name,
      ...children.flatMap((one) => withChildren(one.name, one.config.children)),
    ];
    expect(cloud.names).toEqual([...specs].flatMap(([name, { children }]) => withChildren(name, children)).sort());
    const idOf = (name) => name && cloud.find(name).id;
    for (const [name, { value, echo, zone, uses, within }] of specs) {
      expect(cloud.find(name)).toMatchObject({
        value: echo ? cloud.find(echo).value : value,
        zone,
        uses: uses.map(idOf),
        within: idOf(within),
      });
    }
    expect((await lab.destroy()).status).toBe('succeeded');
    expect([cloud.names, cloud.pulledAway, await lab.states()]).toEqual([[], [], {}]);
  }
}

/** A replacement that is not certain may turn out to be an update. */
const ALLOWS = { create: ['create'], update: ['update'], replace: ['create', 'delete'], delete: ['delete'] };

/** What an owner's method does with its subresources is its own affair, and the plan says that it may. */
function isShown(call, changes) {
  const [verb, name] = call.split(' ');
  return changes.some(({ address, action, certain, reasons }) =>
    nameOf(address) === name
      ? ALLOWS[action].includes(verb) ||
        reasons.some((reason) => reason.includes('half created')) ||
        (verb === 'update' && action === 'replace' && !certain)
      : name.startsWith(`${nameOf(address)}.`) && action !== 'delete',
  );
}

/** The one exception: a delete-first replacement under a dependent that is updated in place. */
function isExcused({ name, within }, changes) {
  const isSubresource = name.includes('.');
  return (
    !within &&
    (isSubresource || changes.some(({ address, order }) => nameOf(address) === name && order === 'delete-first'))
  );
}
