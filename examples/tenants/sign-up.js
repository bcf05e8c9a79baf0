import { Client, Connection } from '@temporalio/client';
import { loadClientConnectConfig } from '@temporalio/envconfig';

const [tenant] = process.argv.slice(2);
const { connectionOptions, namespace } = loadClientConnectConfig();
if (!tenant || !connectionOptions.address) throw new Error('Run: TEMPORAL_ADDRESS=host:port node sign-up.js <tenant>');

const connection = await Connection.connect(connectionOptions);
const database = await new Client({ connection, namespace }).workflow.execute('onboardTenant', {
  taskQueue: 'onboarding',
  workflowId: `onboard-${tenant}`,
  args: [tenant],
});
console.log(`${tenant} has the database ${database}`);
await connection.close();
