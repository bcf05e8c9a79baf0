import type { Client } from '@temporalio/client';
import { divertCallOutput } from '../engine/call/strays.js';
import type { Plan } from '../engine/plan/draft.js';
import { planApply, planDestroy, type ApplyOptions } from '../engine/plan/plan.js';
import { readInline } from '../manifest/inline.js';
import { loadManifests } from '../manifest/load.js';
import { HoldfastError, InputError } from '../model/errors.js';
import { whyFailed, type PlanReport, type ResourceView, type RunReport } from '../model/report.js';
import { openEngine } from './open-engine.js';
import { getResource, listResources, type ListFilter } from './resources.js';
import { Runner } from './runner.js';
import { loadSettings } from './settings.js';

export type { Diagnostic } from '../model/diagnostic.js';
export { InputError } from '../model/errors.js';
export type { PlanReport, ResourceView, RunReport } from '../model/report.js';

export interface ConnectOptions {
  /** Where to look for the project; the current folder by default. */
  cwd?: string;
  /** In place of the process's environment. */
  env?: Record<string, string | undefined>;
  /** In place of the server that the settings select. It is not closed. */
  client?: Client;
  concurrency?: number;
}

/** One resource, as in a manifest file. */
export interface Manifest {
  provider: string;
  resource: string;
  name: string;
  config?: Record<string, unknown>;
  tags?: string[];
  depends_on?: string[];
  using?: string;
  lifecycle?: Record<string, unknown>;
}

/** `manifests`, or else `paths`, or else the project's `manifests` setting. */
export interface ApplyRequest extends ApplyOptions {
  manifests?: Manifest[];
  /** Stands in for a path, so that `prune` knows what earlier `manifests` declared. */
  scope?: string;
  paths?: string[];
  /** For HCL among the paths, as `--var` and `--var-file` take them. */
  vars?: string[];
  varFiles?: string[];
  /** Cancels the run. Calls in flight are waited for. */
  signal?: AbortSignal;
}

type DestroyRequest = ({ addresses: string[]; withDependents?: boolean } | { all: true }) & {
  signal?: AbortSignal;
};

/** A resource failed, or the run was cancelled. */
export class RunFailedError extends HoldfastError {
  constructor(readonly result: RunReport) {
    super(`run-${result.status}`, whyFailed(result));
  }
}

/** Bad input rejects with `InputError`, and nothing has changed. */
export interface Holdfast {
  plan(request?: ApplyRequest): Promise<PlanReport>;
  /** Rejects with `RunFailedError` unless everything became ready. */
  apply(request?: ApplyRequest): Promise<RunReport>;
  destroy(request: DestroyRequest): Promise<RunReport>;
  get(address: string, options?: { showSecrets?: boolean }): Promise<ResourceView | undefined>;
  list(filter?: ListFilter): Promise<ResourceView[]>;
  /** Waits for the calls in flight in this process. */
  close(): Promise<void>;
}

/** Opens a project. Plans are made in this process and staged in the store, so no manifest enters a history. */
export async function connect({
  cwd = process.cwd(),
  env,
  client,
  concurrency,
}: ConnectOptions = {}): Promise<Holdfast> {
  const settings = await loadSettings({ cwd, env, flags: { concurrency } });
  divertCallOutput();
  const engine = await openEngine(settings, { create: true, client });
  const runner = new Runner(settings, engine, { notify: () => undefined, client });
  const local = { root: settings.root, env: settings.env };

  async function plan(request: ApplyRequest): Promise<Plan> {
    const { manifests, scope, paths, prune } = request;
    if (Array.isArray(request) || (manifests !== undefined && paths !== undefined))
      throw invalid('Give { manifests } or { paths }.');
    if (manifests !== undefined && prune && scope === undefined) throw invalid('"prune" needs a "scope".');
    const set =
      manifests === undefined
        ? await loadManifests(paths ?? settings.manifests, {
            ...local,
            cwd,
            vars: request.vars,
            varFiles: request.varFiles,
          })
        : readInline(manifests, { scope, local });
    return planApply(engine, set, request);
  }

  async function run(makePlan: () => Promise<Plan>, signal: AbortSignal | undefined): Promise<RunReport> {
    await runner.settleInterrupted();
    const report = await runner.executeFresh(makePlan, { signal });
    if (report.status !== 'succeeded') throw new RunFailedError(report);
    return report;
  }

  return {
    plan: async (request = {}) => (await plan(request)).report,
    apply: (request = {}) => run(() => plan(request), request.signal),
    async destroy(request) {
      // Checked for callers in plain JavaScript, since no addresses at all would mean everything.
      const { addresses, all, withDependents, signal } = Object(request) as {
        addresses?: string[];
        all?: unknown;
        withDependents?: boolean;
        signal?: AbortSignal;
      };
      if (Array.isArray(addresses) === (all === true)) throw invalid('Give { addresses } or { all: true }.');
      return run(
        () => planDestroy(engine, { addresses: all === true ? undefined : addresses, withDependents }),
        signal,
      );
    },
    get: (address, options) => getResource(engine.store, address, options),
    list: (filter) => listResources(engine.store, filter),
    async close() {
      await runner.close();
      await engine.close();
    },
  };
}

function invalid(message: string): InputError {
  return new InputError({ code: 'invalid-input', message, hint: 'See docs/workflows.md.' });
}
