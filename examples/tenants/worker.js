import { fileURLToPath } from 'node:url';
import { NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { connect } from 'holdfast/client';
import { startWorker } from 'holdfast/worker';
import pg from 'pg';

// Installed first, the runtime is the team's own: its logger, its metrics, and its way of stopping on a signal.
Runtime.install({});
const holdfast = await startWorker();
const resources = await connect({ client: holdfast.client });

const activities = {
  // The password comes from the store, so it enters no workflow's history.
  async prepareDatabase(tenant) {
    const { outputs } = await resources.get(`postgres/app_database/${tenant}`, { showSecrets: true });
    const database = new pg.Client({ connectionString: outputs.connection_url });
    await database.connect();
    try {
      await database.query('create table if not exists settings (tenant text primary key)');
      await database.query('insert into settings values ($1) on conflict do nothing', [tenant]);
    } finally {
      await database.end();
    }
    return outputs.name;
  },
};

const connection = await NativeConnection.connect(holdfast.connectionOptions);
const worker = await Worker.create({
  connection,
  namespace: holdfast.client.options.namespace,
  taskQueue: 'onboarding',
  workflowsPath: fileURLToPath(new URL('workflows.js', import.meta.url)),
  activities,
});

console.log(`Ready at ${holdfast.connectionOptions.address}`);
try {
  await Promise.race([worker.run(), holdfast.fault]);
} finally {
  await resources.close();
  await holdfast.stop();
}
await connection.close();
