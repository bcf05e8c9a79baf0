import { requiresReplace, z } from 'holdfast';
import { joinId, splitInnerId } from './ids.js';
import { identifier, nameField } from './names.js';
import { claim, ifOurs, joinOwner, mustExist, oidOutput } from './ownership.js';
import { postgres } from './provider.js';
import type { Query } from './server.js';

const schemaOutputs = z.object({
  database: z.string().describe('The database that holds it.'),
  name: z.string().describe('The name of the schema.'),
  owner: z.string().describe('The role that owns it.'),
  oid: oidOutput,
});

type Outputs = z.output<typeof schemaOutputs>;

export const schema = postgres.resource('schema', {
  description: 'A schema in a database. Import it as `database/name`.',
  examples: [{ title: 'A schema', config: { database: 'postgres', name: 'billing' }, update: { force_destroy: true } }],
  config: z.object({
    database: requiresReplace(nameField).describe('The name of the database that holds it.'),
    name: requiresReplace(nameField).describe('The name of the schema.'),
    owner: nameField.optional().describe("The role that owns it; at first, the provider's user, who joins this role."),
    force_destroy: z
      .boolean()
      .default(false)
      .describe('Whether a delete also drops what is in it, and what depends on that. If not, it must be empty.'),
  }),
  outputs: schemaOutputs,

  identity: ({ outputs }) => joinId(outputs.database, outputs.name),
  onPlan: ({ config }) => ({ outputs: { database: config.database, name: config.name } }),

  onCreate(context) {
    const { client, config, signal, checkpoint } = context;
    const { database, name } = config;
    return client.transaction({ database, lock: `schema/${name}`, signal }, async (query) => {
      const existing = claim(await find(query, name), context, `Schema "${name}"`);
      if (existing === undefined) await query(`CREATE SCHEMA ${identifier(name)}`);
      const outputs = await setOwner(query, mustExist(await find(query, name), `Schema "${name}"`), config.owner);
      if (existing === undefined) await checkpoint(outputs);
      return outputs;
    });
  },

  onUpdate: ({ client, config: { database, name, owner }, outputs, signal }) =>
    client.transaction({ database, lock: `schema/${name}`, signal }, async (query) =>
      setOwner(query, mustExist(ifOurs(await find(query, name), outputs), `Schema "${name}"`), owner),
    ),

  async onDelete({ client, config, outputs, signal }) {
    const { database, name } = outputs;
    if (!(await client.hasDatabase(database))) return;
    await client.session({ database, lock: `schema/${name}`, signal }, async (query) => {
      if (!ifOurs(await find(query, name), outputs)) return;
      await query(`DROP SCHEMA ${identifier(name)} ${config.force_destroy ? 'CASCADE' : 'RESTRICT'}`);
    });
  },

  async onRead({ client, config, outputs, signal }) {
    const { database, name } = outputs;
    if (!(await client.hasDatabase(database))) return undefined;
    const found = ifOurs(await client.session({ database, signal }, (query) => find(query, name)), outputs);
    return found && (config.owner === undefined ? { outputs: found } : { config: { owner: found.owner } });
  },

  async onImport({ client, id, signal }) {
    const { database, name } = splitInnerId(id);
    const outputs = await client.session({ database, signal }, (query) => find(query, name));
    return outputs && { config: { database, name, owner: outputs.owner }, outputs };
  },
});

async function find(query: Query, name: string): Promise<Outputs | undefined> {
  const [row] = await query<Outputs>(
    `SELECT current_database() AS database, nspname AS name, pg_get_userbyid(nspowner) AS owner, oid
     FROM pg_namespace WHERE nspname = $1::text`,
    [name],
  );
  return row;
}

async function setOwner(query: Query, found: Outputs, owner: string | undefined): Promise<Outputs> {
  if (owner === undefined || owner === found.owner) return found;
  await joinOwner(query, owner);
  await query(`ALTER SCHEMA ${identifier(found.name)} OWNER TO ${identifier(owner)}`);
  return { ...found, owner };
}
