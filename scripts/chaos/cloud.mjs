// A cloud on loopback that outlives every kill. It chooses ids, and notes what a real one would charge or break for.
import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

const QUERIES = ['read', 'find'];

/** Emits `call` with `{ verb, name, key }` as each call that changes something arrives. */
export class Cloud extends EventEmitter {
  /** By id: `{ id, name, zone, size, uses, within, label, running }`. `uses` and `within` are ids. */
  objects = new Map();
  /** The calls that change something, in order of arrival. */
  calls = [];
  /** What really happened, in order, as in `create a`. A call that a key made harmless adds nothing. */
  effects = [];
  /** `{ kind, message }` for each rule that a caller broke. */
  faults = [];
  /** The calls whose callers still wait for an answer. */
  open = new Set();
  /** Awaited before and after each effect. */
  latency = () => undefined;

  #server = createServer((request, response) => this.#serve(request, response).catch(() => response.destroy()));
  #byKey = new Map();
  #holds = [];
  #made = 0;

  static async start() {
    const cloud = new Cloud();
    await once(cloud.#server.listen(0, '127.0.0.1'), 'listening');
    return cloud;
  }

  get url() {
    return `http://127.0.0.1:${this.#server.address().port}`;
  }

  named(name) {
    return [...this.objects.values()].filter((object) => object.name === name);
  }

  /** Stops the next such call `before` or `after` its effect, until `release` lets it go on or `drop` cuts it off. */
  hold(when, verb, name) {
    const hold = { when, verb, name };
    hold.reached = new Promise((resolve) => (hold.reach = resolve));
    hold.released = new Promise((release, drop) => Object.assign(hold, { release, drop }));
    this.#holds.push(hold);
    return hold;
  }

  close() {
    this.#server.close();
    this.#server.closeAllConnections();
  }

  async #serve(request, response) {
    const call = { verb: request.url.slice(1), ...(await json(request)) };
    if (QUERIES.includes(call.verb)) return response.end(JSON.stringify(this.#query(call)));

    const other = [...this.open].find(({ name }) => name === call.name);
    if (other) this.#fault('overlap', `A ${call.verb} of ${call.name} arrived during a ${other.verb}.`);
    this.open.add(call);
    response.on('close', () => this.open.delete(call));
    this.calls.push(call);
    this.emit('call', call);

    await this.#pause('before', call);
    // A call whose caller died this early counts as lost on its way.
    if (!this.open.has(call)) return;
    const answer = this.#change(call);
    await this.#pause('after', call);
    this.open.delete(call);
    response.end(JSON.stringify(answer));
  }

  #pause(when, { verb, name }) {
    const index = this.#holds.findIndex((hold) => hold.when === when && hold.verb === verb && hold.name === name);
    if (index < 0) return this.latency();
    const [hold] = this.#holds.splice(index, 1);
    hold.reach();
    return hold.released;
  }

  #query({ verb, id, name, label }) {
    return { object: verb === 'read' ? this.objects.get(id) : this.named(name).find((one) => one.label === label) };
  }

  #change({ verb, name, id, key, fields = {} }) {
    if (verb === 'create' && this.#byKey.has(key)) return { object: this.#byKey.get(key) };
    if (verb === 'delete' && !this.objects.has(id)) return {};
    const missing = [id, fields.uses, fields.within].find((other) => other && !this.objects.has(other));
    if (missing) return { error: this.#fault('dangling', `A ${verb} of ${name} names ${missing}, which is gone.`) };

    this.effects.push(`${verb} ${name}`);
    if (verb === 'create') return { object: this.#create(name, key, fields) };
    if (verb === 'delete') return this.#delete(name, id);
    return { object: Object.assign(this.objects.get(id), fields) };
  }

  #create(name, key, fields) {
    // Only a replacement may share a name, and that is in another zone.
    if (this.named(name).some(({ zone }) => zone === fields.zone))
      this.#fault('duplicate', `${name} was created while it existed.`);
    const object = { id: `obj-${++this.#made}`, name, running: true, ...fields };
    this.objects.set(object.id, object);
    if (key) this.#byKey.set(key, object);
    return object;
  }

  #delete(name, id) {
    const user = [...this.objects.values()].find(({ uses, within }) => uses === id || within === id);
    if (user) this.#fault('in-use', `${name} was deleted while ${user.name} used it.`);
    this.objects.delete(id);
    return {};
  }

  #fault(kind, message) {
    this.faults.push({ kind, message });
    return message;
  }
}
