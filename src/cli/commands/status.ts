import type { Command } from '@commander-js/extra-typings';
import { STATES } from '../../model/record.js';
import { connectClient, findTemporal, type TemporalTarget } from '../../runtime/connection.js';
import { taskQueueOf } from '../../runtime/names.js';
import { storeLocation } from '../../runtime/open-store.js';
import { unattendedRuns } from '../../runtime/runs.js';
import type { Settings } from '../../runtime/settings.js';
import { isCommand } from '../../store/leases.js';
import type { Store } from '../../store/store.js';
import { examples, jsonOption } from '../options.js';
import { withStore } from '../project.js';
import { labelled } from '../render/table.js';
import { statusOfRun } from '../run-status.js';
import { print, printJson } from '../terminal.js';

export default function status(command: Command): void {
  command
    .description("Show the project's store, Temporal server, workers and open runs. It starts nothing.")
    .addOption(jsonOption)
    .addHelpText('after', examples('status --json'))
    .action(async ({ json }) => {
      const found = await withStore(statusOf);
      if (json) printJson(found);
      else print(render(found));
    });
}

async function statusOf(store: Store, settings: Settings) {
  const { project, root } = settings;
  const target = await findTemporal(settings);
  const { embedded, address, namespace, ui } = target;
  const running = embedded ? target.running : await answers(target);
  const workers = (await store.leases.alive()).filter((lease) => !isCommand(lease));
  const unattended = await unattendedRuns(store);
  return {
    project,
    root,
    store: storeLocation(settings),
    storeExists: store.location === storeLocation(settings),
    temporal: { running, embedded, address, namespace, taskQueue: taskQueueOf(project), ui },
    resources: await store.records.countByState(),
    workers: workers.map(({ host, pid, role, providers }) => ({
      host,
      pid,
      taskQueues: (role === 'provider' ? providers : [undefined]).map((provider) => taskQueueOf(project, provider)),
    })),
    runs: (await store.runs.open()).map((run) => ({ run: run.workflowId, status: statusOfRun(run, unattended) })),
  };
}

async function answers(target: TemporalTarget): Promise<boolean> {
  const client = await connectClient(target).catch(() => undefined);
  await client?.connection.close();
  return client !== undefined;
}

function render(found: Awaited<ReturnType<typeof statusOf>>): string[] {
  const { project, root, store, storeExists, temporal, resources, workers, runs } = found;
  const { embedded, running, address, namespace, taskQueue, ui } = temporal;
  const counts = STATES.flatMap((state) => (resources[state] ? [`${resources[state]} ${state}`] : []));
  const server = embedded ? `embedded, ${running ? '' : 'not '}running` : `cluster, ${running ? '' : 'not '}reachable`;
  return labelled({
    Project: project,
    Folder: root,
    Store: storeExists ? store : `${store} (not made yet)`,
    Resources: counts.join(', ') || 'none',
    Temporal: address === null ? server : `${address} (${server})`,
    Namespace: namespace,
    'Task queue': taskQueue,
    'Web UI': ui,
    Worker: workers.map(({ host, pid, taskQueues }) => `process ${pid} on ${host}, serving ${taskQueues.join(', ')}`),
    'Open run': runs.map(({ run, status }) => `${run} (${status})`),
  });
}
