import { setMaxListeners } from 'node:events';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Client } from '@temporalio/client';
import { DefaultLogger, makeTelemetryFilterString, Runtime, Worker } from '@temporalio/worker';
import { createActivities } from '../../activities/index.js';
import type { Engine } from '../engine/engine.js';
import { Interrupted } from '../engine/run/attempt.js';
import { readInlineManifests } from '../manifest/inline.js';
import { connectWorker, type TemporalTarget } from './connection.js';
import { taskQueueOf } from './names.js';

export interface WorkerOptions {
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

/** Temporal logs every failed attempt, which the run reports in its own words. Signals are the command's to handle. */
function installRuntime(env: Engine['env']): void {
  const debug = Boolean(env.HOLDFAST_DEBUG);
  const level = debug ? 'INFO' : 'ERROR';
  try {
    Runtime.install({
      shutdownSignals: [],
      logger: debug ? new DefaultLogger(level) : new DefaultLogger(level, () => undefined),
      telemetryOptions: { logging: { filter: makeTelemetryFilterString({ core: level, other: level }), forward: {} } },
    });
  } catch {
    // The program that embeds us, or an earlier worker, has installed one.
  }
}

export async function startWorker({
  engine,
  target,
  client,
  searchable,
  onFault,
}: WorkerOptions): Promise<RunningWorker> {
  installRuntime(engine.env);
  const connection = await connectWorker(target);
  const stopping = new AbortController();
  const readManifests = (manifests: unknown, scope: string | undefined): ReturnType<typeof readInlineManifests> =>
    readInlineManifests(manifests, { scope });
  setMaxListeners(0, stopping.signal);

  const worker = await Worker.create({
    connection,
    namespace: target.namespace,
    taskQueue: taskQueueOf(engine.project.name),
    workflowBundle: { codePath: bundlePath() },
    activities: createActivities({ engine, client, searchable, readManifests, stopping: stopping.signal, onFault }),
    // The engine limits calls itself. Slots must never run out, or owners that wait would leave none for their children.
    maxConcurrentActivityTaskExecutions: 100_000,
    maxConcurrentLocalActivityExecutions: 1000,
    maxCachedWorkflows: 2000,
    maxHeartbeatThrottleInterval: '2s',
    // How long a workflow waits for a worker that was killed before it goes to another.
    stickyQueueScheduleToStartTimeout: '4s',
  }).catch(async (error: unknown) => {
    await connection.close();
    throw error;
  });
  const running = worker.run().catch(onFault);

  return {
    async stop() {
      stopping.abort(new Interrupted('The worker is stopping.'));
      if (worker.getState() === 'RUNNING') worker.shutdown();
      await running;
      await connection.close();
    },
  };
}
