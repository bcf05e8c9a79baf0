import { hostname } from 'node:os';
import type { Client } from '@temporalio/client';
import { InputError } from '../model/errors.js';
import type { Task } from '../model/task.js';
import { processExists } from '../store/leases.js';
import type { Store } from '../store/store.js';
import { taskQueueOf } from './names.js';
import type { Settings } from './settings.js';
import { readVariable } from './settings/rules.js';

/** A poll lasts up to a minute. Temporal lists a poller for much longer than that after its last one. */
const POLLING_MS = 75_000;
const DEADLINE_MS = 10_000;

/** How a worker is listed in Temporal. Its lease says which store it has. */
export function workerIdentity(lease: string): string {
  return `${process.pid}@${hostname()} holdfast:${lease}`;
}

/**
 * With another store the project would look empty, and everything would be created again. The project's own is the one
 * that knows of the workers that Temporal sees, and of the latest run. The embedded server's history is no evidence:
 * it belongs to one folder, whatever store that has now.
 */
export async function refuseForeignStore(
  settings: Settings,
  store: Store,
  { client, embedded }: { client: Client; embedded: boolean },
): Promise<void> {
  const { project, ownQueues, env } = settings;
  const queues = [undefined, ...ownQueues].map((provider) => taskQueueOf(project, provider));
  const confirmed = embedded || readVariable(env, 'HOLDFAST_OWN_STORE') === true;
  // A cluster may withhold either list, and that must not stop the work.
  const ask = <Result>(call: () => Promise<Result>): Promise<Result | undefined> =>
    client.withDeadline(Date.now() + DEADLINE_MS, call).catch(() => undefined);
  const [workers = [], run] = await Promise.all([
    ask(async () => (await Promise.all(queues.map((queue) => workersOn(client, queue)))).flat()),
    confirmed ? undefined : ask(() => latestRun(client, queues)),
  ]);

  const refusal = (why: string, otherwise: string): InputError =>
    new InputError({
      code: 'store-foreign',
      message: `The store at ${store.location} is not that of the project "${project}": ${why}.`,
      hint: `Check "store", HOLDFAST_STORE and "project". If this store is the right one, ${otherwise}. Nothing was changed.`,
    });
  const leases = workers.length > 0 ? await store.leases.recentIds() : [];
  const stranger = workers.find(({ lease }) => !leases.includes(lease));
  if (stranger)
    throw refusal(`process ${stranger.pid} on ${stranger.host} serves it with another`, 'stop that process');
  if (run !== undefined && (await store.runs.get(run)) === undefined) {
    throw refusal(
      `Temporal has seen the run ${run}, and this store has not`,
      'as after restoring a backup, set HOLDFAST_OWN_STORE=1 until a run has changed something',
    );
  }
}

async function workersOn(client: Client, name: string): Promise<{ pid: number; host: string; lease: string }[]> {
  const { namespace } = client.options;
  const { pollers } = await client.workflowService.describeTaskQueue({ namespace, taskQueue: { name } });
  return pollers.flatMap(({ identity, lastAccessTime }) => {
    const [, pid, host = '', lease] = /^(\d+)@(.*) holdfast:(\S+)$/.exec(identity ?? '') ?? [];
    const silent = Date.now() - Number(lastAccessTime?.seconds ?? 0) * 1000 > POLLING_MS;
    const gone = lease === undefined || silent || (host === hostname() && !processExists(Number(pid)));
    return gone ? [] : { pid: Number(pid), host, lease };
  });
}

/** A resource's workflow is started only for a run that is in the store, and its input names that run. */
async function latestRun(client: Client, queues: string[]): Promise<string | undefined> {
  const { namespace } = client.options;
  const names = queues.map((queue) => `"${queue}"`).join(', ');
  const query = `TaskQueue IN (${names}) AND WorkflowType IN ("applyResource", "deleteResource")`;
  // Running ones are listed first, however old they are.
  const { executions } = await client.workflowService.listWorkflowExecutions({ namespace, query, pageSize: 50 });
  const startOf = ({ startTime }: (typeof executions)[number]): number =>
    Number(startTime?.seconds ?? 0) + (startTime?.nanos ?? 0) / 1e9;
  const [latest] = executions.filter(({ parentExecution }) => parentExecution).sort((a, b) => startOf(b) - startOf(a));
  if (latest === undefined) return undefined;
  const { execution } = latest;
  const { history } = await client.workflowService.getWorkflowExecutionHistory({
    namespace,
    execution,
    maximumPageSize: 1,
  });
  const input = history?.events?.[0]?.workflowExecutionStartedEventAttributes?.input?.payloads?.[0]?.data;
  return (JSON.parse(Buffer.from(input ?? []).toString()) as Partial<Task>).run;
}
