import type { Command } from '@commander-js/extra-typings';
import { STATES } from '../../model/record.js';
import { connectClient, findTemporal, type TemporalTarget } from '../../runtime/connection.js';
import { taskQueueOf } from '../../runtime/names.js';
import { storeLocation } from '../../runtime/open-store.js';
import { examples, jsonOption } from '../options.js';
import { withStore } from '../project.js';
import { table } from '../render/table.js';
import { clean, dim, print, printJson } from '../terminal.js';

export default function status(command: Command): void {
  command
    .description("Show the project's store, Temporal server, workers and open runs. It starts nothing.")
    .addOption(jsonOption)
    .addHelpText('after', examples('status --json'))
    .action(({ json }) =>
      withStore(async (store, settings) => {
        const { project, root } = settings;
        const target = await findTemporal(settings);
        const { embedded, address, namespace, ui } = target;
        const running = embedded ? target.running : await answers(target);
        const temporal = { running, embedded, address, namespace, taskQueue: taskQueueOf(project), ui };
        const location = storeLocation(settings);
        const resources = await store.records.countByState();
        const workers = (await store.leases.alive())
          .filter(({ role }) => role === 'worker')
          .map(({ host, pid }) => ({ host, pid }));
        const runs = await store.runs.open();
        if (json)
          return printJson({
            project,
            root,
            store: location,
            temporal,
            resources,
            workers,
            runs: runs.map(({ workflowId }) => workflowId),
          });

        const counts = STATES.flatMap((state) => (resources[state] ? [`${resources[state]} ${state}`] : []));
        const server = `${embedded ? 'embedded' : 'cluster'}, ${running ? 'running' : embedded ? 'not running' : 'not reachable'}`;
        const rows: [string, string | null][] = [
          ['Project', project],
          ['Folder', root],
          ['Store', store.location === location ? location : `${location} (not made yet)`],
          ['Resources', counts.join(', ') || 'none'],
          ['Temporal', address === null ? server : `${address} (${server})`],
          ['Namespace', namespace],
          ['Task queue', temporal.taskQueue],
          ['Web UI', ui],
          ...workers.map(({ host, pid }): [string, string] => ['Worker', `process ${pid} on ${host}`]),
          ...runs.map(({ workflowId }): [string, string] => ['Open run', workflowId]),
        ];
        print(table(rows.flatMap(([label, value]) => (value === null ? [] : [[dim(label), clean(value)]]))));
      }),
    );
}

async function answers(target: TemporalTarget): Promise<boolean> {
  const client = await connectClient(target).catch(() => undefined);
  await client?.connection.close();
  return client !== undefined;
}
