import { requiresReplace, z } from 'holdfast';
import { joinId, splitInnerId } from './ids.js';
import { identifier, literal, nameField } from './names.js';
import { claim, ifOurs, mustExist, oidOutput } from './ownership.js';
import { postgres } from './provider.js';
import type { Query } from './server.js';

const extensionConfig = z.object({
  database: requiresReplace(nameField).describe('The name of the database to install it in.'),
  name: requiresReplace(nameField).describe("The extension's name. Its files must be on the server."),
  schema: nameField.optional().describe("The schema for its objects; at first, the server's choice, often `public`."),
  version: nameField.optional().describe("The version to install or update to; at first, the server's default."),
});

const extensionOutputs = z.object({
  database: z.string().describe('The database that it is installed in.'),
  name: z.string().describe("The extension's name."),
  schema: z.string().describe('The schema of its objects.'),
  version: z.string().describe('The installed version.'),
  oid: oidOutput,
});

type Config = z.output<typeof extensionConfig>;
type Outputs = z.output<typeof extensionOutputs>;

export const extension = postgres.resource('extension', {
  description:
    'An extension in a database. Declare those that it needs too, and name them in `depends_on`. It is not deleted ' +
    'while something uses it. Import it as `database/name`.',
  examples: [
    {
      title: 'A pinned version',
      config: { database: 'postgres', name: 'citext', version: '1.5' },
      update: { version: '1.6' },
    },
  ],
  config: extensionConfig,
  outputs: extensionOutputs,

  identity: ({ outputs }) => joinId(outputs.database, outputs.name),
  onPlan: ({ config }) => ({ outputs: { database: config.database, name: config.name } }),

  onCreate(context) {
    const { client, config, signal, checkpoint } = context;
    const { database, name, schema, version } = config;
    return client.transaction({ database, lock: 'extensions', signal }, async (query) => {
      const existing = claim(await find(query, name), context, `Extension "${name}"`);
      if (existing !== undefined) return converge(query, config, existing);
      const options = [schema && `SCHEMA ${identifier(schema)}`, version && `VERSION ${literal(version)}`].join(' ');
      // The server picks the default schema from the search path, which our sessions narrow.
      await query(`RESET search_path; CREATE EXTENSION ${identifier(name)} ${options}; SET search_path = pg_catalog`);
      const outputs = mustExist(await find(query, name), `Extension "${name}"`);
      await checkpoint(outputs);
      return outputs;
    });
  },

  onUpdate: ({ client, config, outputs, signal }) =>
    client.transaction({ database: config.database, lock: 'extensions', signal }, async (query) =>
      converge(query, config, mustExist(ifOurs(await find(query, config.name), outputs), `Extension "${config.name}"`)),
    ),

  async onDelete({ client, outputs, signal }) {
    const { database, name } = outputs;
    if (!(await client.hasDatabase(database))) return;
    await client.session({ database, lock: 'extensions', signal }, async (query) => {
      if (ifOurs(await find(query, name), outputs)) await query(`DROP EXTENSION ${identifier(name)}`);
    });
  },

  async onRead({ client, config, outputs, signal }) {
    const { database, name } = outputs;
    if (!(await client.hasDatabase(database))) return undefined;
    const found = ifOurs(await client.session({ database, signal }, (query) => find(query, name)), outputs);
    if (found === undefined) return undefined;
    // What is declared can drift. What was left to the server is only reported.
    const { schema, version } = found;
    return {
      config: { ...(config.schema && { schema }), ...(config.version && { version }) },
      outputs: { ...(!config.schema && { schema }), ...(!config.version && { version }) },
    };
  },

  async onImport({ client, id, signal }) {
    const { database, name } = splitInnerId(id);
    const outputs = await client.session({ database, signal }, (query) => find(query, name));
    return outputs && { config: { database, name, schema: outputs.schema, version: outputs.version }, outputs };
  },
});

async function find(query: Query, name: string): Promise<Outputs | undefined> {
  const [row] = await query<Outputs>(
    `SELECT current_database() AS database, extname AS name, nspname AS schema, extversion AS version, e.oid
     FROM pg_extension e JOIN pg_namespace n ON n.oid = extnamespace WHERE extname = $1::text`,
    [name],
  );
  return row;
}

async function converge(query: Query, config: Config, found: Outputs): Promise<Outputs> {
  const { schema = found.schema, version = found.version } = config;
  const alter = `ALTER EXTENSION ${identifier(found.name)}`;
  if (version !== found.version) await query(`${alter} UPDATE TO ${literal(version)}`);
  if (schema !== found.schema) await query(`${alter} SET SCHEMA ${identifier(schema)}`);
  return { ...found, schema, version };
}
