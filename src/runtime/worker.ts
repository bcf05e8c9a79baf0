import { setMaxListeners } from 'node:events';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Client } from '@temporalio/client';
import { DefaultLogger, makeTelemetryFilterString, Runtime, Worker, type TelemetryOptions } from '@temporalio/worker';
import { createActivities } from '../../activities/index.js';
import type { Engine } from '../engine/engine.js';
import { Interrupted } from '../engine/run/hooks.js';
import { readInline } from '../manifest/inline.js';
import { connectWorker, type TemporalTarget } from './connection.js';
import { splitAddress } from '../model/address.js';
import { queueFor, taskQueueOf } from './names.js';
import { workerIdentity } from './cluster-evidence.js';
import type { Settings } from './settings.js';
import { tracesUrl } from './telemetry/wanted.js';

export interface WorkerOptions {
  settings: Settings;
  /** Serves these providers' own queues, in place of the project's. */
  providers?: string[];
  engine: Engine;
  target: TemporalTarget;
  client: Client;
  searchable: boolean;
  /** The worker cannot go on, or its store cannot. */
  onFault: (error: unknown) => void;
}

export interface RunningWorker {
  /** Stops polling, and resolves once the calls in flight are recorded. */
  stop(): Promise<void>;
}

/** Beside the compiled code; or in dist/ when this file is run from source. */
function bundlePath(): string {
  const paths = ['../../workflow-bundle.js', '../../dist/workflow-bundle.js'].map((path) =>
    fileURLToPath(new URL(path, import.meta.url)),
  );
  return paths.find((path) => existsSync(path)) ?? paths[0] ?? '';
}

/**
 * Temporal logs every failed attempt, which the run reports in its own words. Signals are the command's to handle.
 * False when the program that embeds us, or an earlier worker, has installed a runtime.
 */
export function installRuntime(env: Engine['env'], metrics?: TelemetryOptions['metrics']): boolean {
  const debug = Boolean(env.HOLDFAST_DEBUG);
  const level = debug ? 'INFO' : 'ERROR';
  try {
    Runtime.install({
      shutdownSignals: [],
      logger: debug ? new DefaultLogger(level) : new DefaultLogger(level, () => undefined),
      telemetryOptions: {
        logging: { filter: makeTelemetryFilterString({ core: level, other: level }), forward: {} },
        metrics,
      },
    });
    return true;
  } catch {
    return false;
  }
}

export async function startWorker({
  settings,
  providers,
  engine,
  target,
  client,
  searchable,
  onFault,
}: WorkerOptions): Promise<RunningWorker> {
  installRuntime(engine.env);
  const url = tracesUrl(engine.env);
  const traces = url === undefined ? undefined : (await import('./telemetry/traces.js')).startTraces(engine, url);
  const connection = await connectWorker(target).catch(async (error: unknown) => {
    await traces?.stop();
    throw error;
  });
  const stopping = new AbortController();
  const readManifests = (manifests: unknown, scope: string | undefined): ReturnType<typeof readInline> =>
    readInline(manifests, { scope });
  setMaxListeners(0, stopping.signal);

  const queueOf = (address: string): string => queueFor(settings, splitAddress(address).provider);

  const create = (provider: string | undefined): Promise<Worker> =>
    Worker.create({
      connection,
      namespace: target.namespace,
      taskQueue: taskQueueOf(engine.project.name, provider),
      identity: workerIdentity(engine.id),
      workflowBundle: { codePath: bundlePath() },
      activities: createActivities({
        engine,
        client,
        searchable,
        queueOf,
        readManifests,
        stopping: stopping.signal,
        onFault,
      }),
      // The engine limits calls itself. Slots must never run out, or owners that wait would leave none for their children.
      maxConcurrentActivityTaskExecutions: 100_000,
      maxConcurrentLocalActivityExecutions: 1000,
      maxCachedWorkflows: 2000,
      maxHeartbeatThrottleInterval: '2s',
      // How long a workflow waits for a worker that was killed before it goes to another.
      stickyQueueScheduleToStartTimeout: '4s',
    });

  const started: { worker: Worker; running: Promise<void> }[] = [];
  async function stop(): Promise<void> {
    stopping.abort(new Interrupted('The worker is stopping.'));
    for (const { worker } of started) if (worker.getState() === 'RUNNING') worker.shutdown();
    await Promise.all(started.map(({ running }) => running));
    await Promise.all([connection.close(), traces?.stop()]);
  }

  try {
    for (const provider of providers ?? [undefined]) {
      const worker = await create(provider);
      started.push({ worker, running: worker.run().catch(onFault) });
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { stop };
}
