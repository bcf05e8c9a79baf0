import { randomUUID } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { planApply, planDestroy, planRepair, planRetry } from '../../src/engine/plan/plan.js';
import { readInline } from '../../src/manifest/inline.js';
import { loadManifests } from '../../src/manifest/load.js';
import { InputError } from '../../src/model/errors.js';
import { taskQueueOf } from '../../src/runtime/names.js';
import { openEngine } from '../../src/runtime/open-engine.js';
import { getResource, listResources } from '../../src/runtime/resources.js';
import { Runner } from '../../src/runtime/runner.js';
import { Session } from '../../src/runtime/session.js';
import { loadSettings } from '../../src/runtime/settings.js';
import { startTemporal } from '../support/temporal.js';
import { at, Cloud, defineThing } from './cloud.js';

/** Starts a Temporal server for the calling file. Each test then opens a project of its own on it. */
export function useLabs() {
  let temporal;
  beforeAll(async () => void (temporal = await startTemporal()));
  afterAll(() => temporal.stop());

  /** `types` is overrides for `cloud/thing`, or a function from the cloud to the project's types. */
  return async function openLab(types = {}, flags = {}) {
    const root = await mkdtemp(join(tmpdir(), 'holdfast-lab-'));
    const lab = new Lab(root, temporal, flags);
    onTestFinished(async () => {
      await lab.close();
      await rm(root, { recursive: true, force: true });
    });
    await lab.load(types);
    return lab;
  };
}

/** The real engine, store and worker in the test's own process, so that a test can hold and fail a provider's calls. */
class Lab {
  cloud = new Cloud();

  constructor(root, temporal, flags) {
    Object.assign(this, { root, temporal, flags });
  }

  /** Starts afresh on the same store, as a new command would, with this provider code. */
  async load(types = {}, env = {}) {
    await this.close();
    this.settings = await loadSettings({
      cwd: this.root,
      flags: this.flags,
      env: { ...process.env, TEMPORAL_ADDRESS: this.temporal.address, ...env },
    });
    this.engine = await openEngine(this.settings, { create: true });
    for (const type of typeof types === 'function' ? types(this.cloud) : [defineThing(this.cloud, types)])
      this.engine.catalog.add(type);
    this.runner = new Runner(this.settings, this.engine, { notify: () => {} });
  }

  /** Another process's view of the same project and cloud. */
  async twin() {
    const other = Object.assign(new Lab(this.root, this.temporal, this.flags), { cloud: this.cloud });
    onTestFinished(() => other.close());
    await other.load();
    return other;
  }

  /** A plain Temporal client, and a worker that serves it as `holdfast worker` does. */
  async serve() {
    const session = await Session.open({
      settings: this.settings,
      engine: this.engine,
      role: 'worker',
      notify: () => {},
    });
    onTestFinished(() => session.close());
    await session.serve();
    const { client } = session;
    const taskQueue = taskQueueOf(this.settings.project);
    const start = (type, input) => client.workflow.start(type, { taskQueue, workflowId: randomUUID(), args: [input] });
    return { client, start, execute: async (type, input) => (await start(type, input)).result() };
  }

  async close() {
    await this.runner?.close();
    await this.engine?.close();
    this.runner = this.engine = undefined;
  }

  /** `manifests` is a list of them, or a map from file names to texts. */
  async draft(manifests, options = {}) {
    const { root } = this;
    const local = { root, env: this.settings.env };
    if (Array.isArray(manifests))
      return planApply(this.engine, readInline(manifests, { scope: options.scope ?? 'test', local }), options);
    for (const [name, text] of Object.entries(manifests)) await writeFile(join(root, name), text);
    return planApply(this.engine, await loadManifests(Object.keys(manifests), { ...local, cwd: root }), options);
  }

  plan = async (manifests, options) => (await this.draft(manifests, options)).report;
  drift = async () => (await planRepair(this.engine)).report;

  /** These resolve to the run's report, whatever it says. */
  attempt = (manifests, options = {}) => this.#run(() => this.draft(manifests, options), options);
  destroy = (names, options) =>
    this.#run(() => planDestroy(this.engine, { addresses: names?.map(address), ...options }), options);
  retry = (names, options) => this.#run(() => planRetry(this.engine, { addresses: names?.map(address), ...options }));
  repair = () => this.#run(() => planRepair(this.engine));

  /** An apply that must succeed. Resolves to the calls that it made. */
  async apply(manifests, options) {
    this.cloud.takeCalls();
    const report = await this.attempt(manifests, options);
    expect(report.resources.filter(({ error }) => error)).toEqual([]);
    expect(report.status).toBe('succeeded');
    return this.cloud.takeCalls();
  }

  get = (name, options) => getResource(this.engine.store, address(name), options);

  /** Each resource's state, by name. */
  async states() {
    return Object.fromEntries((await listResources(this.engine.store)).map((one) => [nameOf(one.address), one.state]));
  }

  async log(name) {
    return (await this.engine.store.events.read({ address: address(name) })).map(({ message }) => message);
  }

  async #run(makePlan, { signal, onStart } = {}) {
    await this.runner.settleInterrupted();
    return this.runner.executeFresh(makePlan, { signal, onStart });
  }
}

const address = (name) => (name.includes('/') ? name : at(name));
export const nameOf = (text) => text.split('/').slice(2).join('/');

/** A plan's changes as `update a`, with a question mark on those that are not certain. */
export const changesOf = ({ changes }) =>
  changes.map(({ action, address, certain }) => `${action} ${nameOf(address)}${certain ? '' : '?'}`);

/** The diagnostics with which `work` is refused. */
export async function refusal(work) {
  const outcome = await work.catch((error) => error);
  expect(outcome).toBeInstanceOf(InputError);
  return outcome.diagnostics;
}
