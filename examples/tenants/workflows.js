import { executeChild, proxyActivities } from '@temporalio/workflow';

const { prepareDatabase } = proxyActivities({ startToCloseTimeout: '1m' });

export async function onboardTenant(tenant) {
  const database = {
    provider: 'postgres',
    resource: 'app_database',
    name: tenant,
    config: { name: `tenant_${tenant}` },
  };
  await executeChild('apply', {
    taskQueue: 'holdfast-tenants',
    args: [{ manifests: [database], scope: `tenant-${tenant}` }],
  });
  return prepareDatabase(tenant);
}
