import { ConfigError, ProviderError, z } from 'holdfast';
import { identifier } from './names.js';
import type { Query } from './server.js';

// An object is ours when it has the OID that we recorded. A create checkpoints the OID before the object can be seen,
// so a retry knows its own work, and a checkpoint whose create never took effect matches nothing.
export const oidOutput = z.int().describe("The server's id for the object, which tells it from others of its name.");

interface WithOid {
  oid: number;
}

/** What a create may go on with: nothing, an earlier attempt's object, or one that it may adopt. */
export function claim<Found extends WithOid>(
  found: Found | undefined,
  { adopt, checkpointed }: { adopt: boolean; checkpointed: Partial<WithOid> | undefined },
  label: string,
): Found | undefined {
  if (found === undefined || adopt || found.oid === checkpointed?.oid) return found;
  throw notOurs(label);
}

export function notOurs(label: string): ConfigError {
  return new ConfigError(`${label} exists, and this resource did not create it.`, {
    hint: 'Take it over with "holdfast import", or set "lifecycle.adopt".',
  });
}

export function ifOurs<Found extends WithOid>(found: Found | undefined, outputs: WithOid): Found | undefined {
  return found?.oid === outputs.oid ? found : undefined;
}

export function mustExist<Found>(found: Found | undefined, label: string): Found {
  if (found !== undefined) return found;
  throw new ProviderError(`${label} is gone.`, { retryable: false, hint: 'Apply again to create it.' });
}

/** Only a superuser or a member of a role can give it an object, or drop one of its objects. */
export async function joinOwner(query: Query, owner: string): Promise<void> {
  const outsider = await query("SELECT WHERE NOT pg_has_role($1, 'USAGE')", [owner]);
  if (outsider.length > 0) await query(`GRANT ${identifier(owner)} TO CURRENT_USER`);
}
