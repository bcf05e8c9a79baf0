import { ConfigError, requiresReplace, unordered, z } from 'holdfast';
import { badId, joinId, splitId } from './ids.js';
import { nameField } from './names.js';
import { notOurs } from './ownership.js';
import {
  findHoldings,
  firstDiffering,
  PRIVILEGES,
  setPrivileges,
  type Holding,
  type Privilege,
  type Target,
} from './privileges.js';
import { postgres } from './provider.js';
import type { Query } from './server.js';

const ID = 'role/database/object_type[/schema[/object]]';

const target = z.object({
  role: requiresReplace(nameField).describe('The role that gets the privileges, or `public` for every role.'),
  database: requiresReplace(nameField).describe('The name of the database.'),
  object_type: requiresReplace(z.enum(['database', 'schema', 'table', 'sequence'])).describe(
    'What the privileges are on. Views count as tables.',
  ),
  schema: requiresReplace(nameField.optional()).describe('The name of the schema, unless the grant is on a database.'),
  object: requiresReplace(nameField.optional()).describe(
    'The name of a table or sequence. Without it, all those in the schema; one that is added later shows as drift.',
  ),
});

const grantConfig = target
  .extend({
    privileges: unordered(z.array(z.enum(Object.values(PRIVILEGES).flat())).min(1)).describe(
      'All that the role is granted there. Any others are revoked.',
    ),
  })
  .superRefine(({ object_type, schema, object, privileges }, context) => {
    const refuse = (field: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [field], message });
    const allowed: readonly Privilege[] = PRIVILEGES[object_type];
    if (!privileges.every((one) => allowed.includes(one))) {
      refuse('privileges', `The privileges on a ${object_type} are ${allowed.join(', ')}.`);
    }
    if (object_type === 'database' && schema !== undefined) refuse('schema', 'A grant on a database takes no schema.');
    if (object_type !== 'database' && schema === undefined) refuse('schema', 'Give the name of the schema.');
    if ((object_type === 'database' || object_type === 'schema') && object !== undefined) {
      refuse('object', `A grant on a ${object_type} takes no object.`);
    }
  });

export const grant = postgres.resource('grant', {
  description: `The privileges of one role on a database, a schema, or its tables or sequences. Import it as \`${ID}\`.`,
  examples: [
    {
      title: 'Access to a database',
      config: { role: 'pg_monitor', database: 'postgres', object_type: 'database', privileges: ['CONNECT'] },
      update: { privileges: ['CONNECT', 'TEMPORARY'] },
    },
  ],
  config: grantConfig,
  outputs: z.object({
    id: z.string().describe('Names the role and what it has privileges on, as `holdfast import` takes it.'),
    pending_transaction: z.string().optional().describe('Set only after a create that did not finish.'),
  }),

  identity: ({ outputs }) => outputs.id,

  onCreate: ({ client, config, signal, adopt, checkpoint, checkpointed }) =>
    client.transaction(scope(config, signal), async (query) => {
      const id = idOf(config);
      const holdings = await requireHoldings(query, config);
      const held = holdings.some((one) => one.privileges.length > 0);
      const resumed = checkpointed?.id === id && (await committed(query, checkpointed.pending_transaction));
      if (held && !resumed && !adopt) throw notOurs(`A grant to "${config.role}" on that ${config.object_type}`);
      await setPrivileges(query, config, holdings, config.privileges);
      if (!held) {
        // A privilege has no OID and takes no mark. It is ours if the transaction that granted it committed.
        const [current] = await query<{ id: string }>('SELECT pg_current_xact_id()::text AS id');
        await checkpoint({ id, pending_transaction: current?.id });
      }
      return { id };
    }),

  onUpdate: ({ client, config, signal }) =>
    client.transaction(scope(config, signal), async (query) => {
      await setPrivileges(query, config, await requireHoldings(query, config), config.privileges);
      return { id: idOf(config) };
    }),

  async onDelete({ client, outputs, signal }) {
    const granted = targetOf(outputs.id);
    if (!(await client.hasDatabase(granted.database))) return;
    await client.transaction(scope(granted, signal), async (query) => {
      if (outputs.pending_transaction !== undefined && !(await committed(query, outputs.pending_transaction))) return;
      await setPrivileges(query, granted, (await findHoldings(query, granted)) ?? [], []);
    });
  },

  async onRead({ client, config, signal }) {
    if (!(await client.hasDatabase(config.database))) return undefined;
    const holdings = await client.session(scope(config, signal), (query) => findHoldings(query, config));
    if (holdings === undefined) return undefined;
    if (holdings.length > 0 && holdings.every((one) => one.privileges.length === 0)) return undefined;
    return { config: { privileges: (firstDiffering(holdings, config.privileges) ?? config).privileges } };
  },

  async onImport({ client, id, signal }) {
    const wanted = targetOf(id);
    const holdings = await client.session(scope(wanted, signal), (query) => findHoldings(query, wanted));
    const privileges = [...new Set(holdings?.flatMap((one) => one.privileges))];
    return privileges.length > 0 ? { config: { ...wanted, privileges }, outputs: { id: idOf(wanted) } } : undefined;
  },
});

function idOf({ role, database, object_type, schema, object }: Target): string {
  return joinId(role, database, object_type, schema, object);
}

function targetOf(id: string): Target {
  const [role, database, object_type, schema, object, ...rest] = splitId(id);
  const parsed = target.safeParse({
    role,
    database,
    object_type,
    ...(schema && { schema }),
    ...(object && { object }),
  });
  if (!parsed.success || rest.length > 0) throw badId(ID);
  return parsed.data;
}

/** All grants on an object share one catalog row, which two sessions cannot change at once. */
function scope(on: Target, signal: AbortSignal): { database?: string; lock: string; signal: AbortSignal } {
  if (on.schema === undefined) return { lock: `database/${on.database}`, signal };
  return { database: on.database, lock: `schema/${on.schema}`, signal };
}

async function requireHoldings(query: Query, on: Target): Promise<Holding[]> {
  const holdings = await findHoldings(query, on);
  if (holdings !== undefined) return holdings;
  const name = [on.database, on.schema, on.object].filter(Boolean).join('.');
  throw new ConfigError(`The role "${on.role}" or the ${on.object_type} "${name}" does not exist.`, {
    hint: `Check the names. If a resource makes the object, refer to that resource's "name" output.`,
  });
}

async function committed(query: Query, transaction: string | undefined): Promise<boolean> {
  return (await query("SELECT WHERE pg_xact_status($1) = 'committed'", [transaction])).length > 0;
}
