import type { Client } from '@temporalio/client';
import { divertCallOutput } from '../engine/call/strays.js';
import type { PlanReport, RunReport } from '../model/report.js';
import type { ConnectOptions, Manifest } from './client.js';
import type { TemporalTarget } from './connection.js';
import { taskQueueOf } from './names.js';
import { openEngine } from './open-engine.js';
import { startService, type ServiceOptions } from './service.js';
import { loadSettings } from './settings.js';

export type { LogEntry } from './telemetry/logs.js';

interface WorkerOptions extends ServiceOptions, ConnectOptions {}

interface ApplyInput {
  manifests: Manifest[];
  scope?: string;
  prune?: boolean;
  refresh?: boolean;
}

/** For workflow code, which imports it as a type: `executeChild<Workflows['apply']>('apply', …)`. */
export interface Workflows {
  apply: (input: ApplyInput) => Promise<RunReport>;
  plan: (input: ApplyInput) => Promise<PlanReport>;
  drift: (input?: { repair?: boolean }) => Promise<PlanReport & Partial<RunReport>>;
  destroy: (input: { addresses: string[]; withDependents?: boolean } | { all: true }) => Promise<RunReport>;
}

export interface HoldfastWorker {
  /** The project's: start its workflows, or children, here. */
  taskQueue: string;
  client: Client;
  /** For `NativeConnection.connect`, so that a worker of your own reaches the same server. It may hold secrets. */
  connectionOptions: TemporalTarget['connectionOptions'];
  urls: { health?: string; metrics?: string };
  /** Rejects when the worker cannot go on, as with a damaged store. Then call `stop`. */
  fault: Promise<never>;
  /** Stops polling, and resolves once the calls in flight are recorded. */
  stop(): Promise<void>;
}

/** Does in your process what `holdfast worker` does. It handles no signals, and prints nothing. */
export async function startWorker(options: WorkerOptions = {}): Promise<HoldfastWorker> {
  const { cwd, env, concurrency, client } = options;
  const settings = await loadSettings({ cwd, env, flags: { concurrency } });
  divertCallOutput();
  const engine = await openEngine(settings, { create: true, client });
  try {
    const service = await startService(settings, engine, { ...options, notify: () => undefined });
    const { session, urls } = service;
    let stopped: Promise<void> | undefined;
    return {
      taskQueue: taskQueueOf(settings.project),
      client: session.client,
      connectionOptions: session.target.connectionOptions,
      urls,
      fault: session.fault,
      stop: () => (stopped ??= service.stop().finally(() => engine.close())),
    };
  } catch (error) {
    await engine.close();
    throw error;
  }
}
