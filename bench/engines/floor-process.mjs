import { writeFileSync } from 'node:fs';
import { findBinary } from '../../dist/src/runtime/server/binary.js';
import { startServer } from '../../dist/src/runtime/server/start.js';
import { peakMemory } from '../measure.mjs';

const [codePath, count] = process.argv.slice(2);
const quiet = () => {};
const binary = await findBinary(process.env, quiet);
const [server, { DefaultLogger, NativeConnection, Runtime, Worker }, { Client, Connection }] = await Promise.all([
  startServer({ binary, folder: process.cwd(), port: 0 }, { log: quiet, notify: quiet }),
  import('@temporalio/worker'),
  import('@temporalio/client'),
]);

try {
  Runtime.install({ logger: new DefaultLogger('ERROR') });
  const address = `127.0.0.1:${server.port}`;
  const client = new Client({ connection: await Connection.connect({ address }) });
  const worker = await Worker.create({
    connection: await NativeConnection.connect({ address }),
    taskQueue: 'floor',
    workflowBundle: { codePath },
    activities: { nothing: async () => {} },
  });
  const options = { taskQueue: 'floor', workflowId: 'root', args: [Number(count)] };
  console.log(`${await worker.runUntil(client.workflow.execute('root', options))} children`);
  writeFileSync('memory.json', JSON.stringify({ server: peakMemory(server.pid) }));
} finally {
  await server.stop();
}
process.exit();
