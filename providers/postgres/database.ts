import { randomInt } from 'node:crypto';
import { ConfigError, requiresReplace, z } from 'holdfast';
import { identifier, literal, nameField } from './names.js';
import { claim, ifOurs, joinOwner, mustExist, oidOutput } from './ownership.js';
import { postgres } from './provider.js';
import type { Query } from './server.js';

const databaseConfig = z.object({
  name: requiresReplace(nameField).describe('The name of the database.'),
  owner: nameField.optional().describe("The role that owns it; at first, the provider's user, who joins this role."),
  encoding: requiresReplace(
    z
      .string()
      .regex(/^[A-Z0-9_]+$/, 'Write it as the server does, such as UTF8 or LATIN1.')
      .optional(),
  ).describe("Its character encoding; by default, the template's."),
  locale: requiresReplace(nameField.optional()).describe(
    'How it sorts and classifies text; by default, as the template.',
  ),
  template: nameField.default('template0').describe('The database to copy. It counts only when this one is created.'),
  connection_limit: z.int32().min(-1).default(-1).describe('The most connections at once; -1 is no limit.'),
  force_destroy: z.boolean().default(false).describe('Whether a delete ends open sessions. If not, they block it.'),
});

const databaseOutputs = z.object({
  name: z.string().describe('The name of the database.'),
  owner: z.string().describe('The role that owns it.'),
  encoding: z.string().describe('Its character encoding.'),
  locale: z.string().describe('The locale by which it sorts text.'),
  oid: oidOutput,
});

type Config = z.output<typeof databaseConfig>;
type Outputs = z.output<typeof databaseOutputs>;

export const database = postgres.resource('database', {
  description:
    'A database. Deleting or replacing it deletes its data. Dependents can run SQL in it, as the ' +
    "provider's user, with `query(text, values)`, which returns the rows. Import it by its name.",
  examples: [{ title: 'A database', config: { name: 'orders', encoding: 'UTF8' }, update: { connection_limit: 50 } }],
  config: databaseConfig,
  outputs: databaseOutputs,

  identity: ({ outputs }) => outputs.name,

  methods: (self) => ({
    query: <Row = Record<string, unknown>>(text: string, values?: unknown[]): Promise<Row[]> =>
      self.client.query<Row>(self.outputs.name, text, values),
  }),

  onPlan({ action, config, outputs, changed, unknown }) {
    const known = { name: config.name };
    if (action === 'create' || outputs === undefined) return { outputs: known };
    if (action === 'update') return { outputs: { ...known, oid: outputs.oid } };
    // Spelling out the encoding that it has, or no longer doing so, must not cost the data.
    const respelled =
      FIXED.some((field) => changed.includes(field)) &&
      !FIXED.some((field) => unknown.includes(field)) &&
      mismatch(config, outputs) === undefined;
    if (respelled) return { replace: false, outputs: known };
    return { outputs: known, warnings: [`Replacing database "${outputs.name}" deletes its data.`] };
  },

  onCreate(context) {
    const { client, config, signal, checkpoint } = context;
    const { name } = config;
    // The statement of an attempt that was cut off holds this lock until it ends, so its result is seen here.
    return client.session({ lock: `database/${name}`, signal }, async (query) => {
      const existing = claim(await find(query, name), context, `Database "${name}"`);
      if (existing !== undefined) return converge(query, config, existing);
      if (config.owner !== undefined) await joinOwner(query, config.owner);
      // CREATE DATABASE cannot be in a transaction, but it can be told the OID, so that is recorded first.
      const oid = randomInt(2 ** 30, 2 ** 31);
      await checkpoint({ name, oid });
      await query(createStatement(config, oid));
      return mustExist(await find(query, name), `Database "${name}"`).outputs;
    });
  },

  onUpdate: ({ client, config, outputs, signal }) =>
    client.transaction({ lock: `database/${config.name}`, signal }, async (query) =>
      converge(query, config, mustExist(ifOurs(await find(query, config.name), outputs), `Database "${config.name}"`)),
    ),

  onDelete: ({ client, config, outputs, signal }) =>
    client.session({ lock: `database/${outputs.name}`, signal }, async (query) => {
      const found = ifOurs(await find(query, outputs.name), outputs);
      if (found === undefined) return;
      await joinOwner(query, found.outputs.owner);
      await query(`DROP DATABASE ${identifier(outputs.name)} ${config.force_destroy ? 'WITH (FORCE)' : ''}`);
    }),

  onRead: ({ client, config, outputs, signal }) =>
    client.session({ signal }, async (query) => {
      const found = ifOurs(await find(query, outputs.name), outputs);
      if (found === undefined) return undefined;
      const { connection_limit, outputs: observed } = found;
      if (config.owner === undefined) return { config: { connection_limit }, outputs: observed };
      return { config: { connection_limit, owner: observed.owner } };
    }),

  onImport: ({ client, id, signal }) =>
    client.session({ signal }, async (query) => {
      const found = await find(query, id);
      if (found === undefined) return undefined;
      const { connection_limit, outputs } = found;
      return { config: { name: id, owner: outputs.owner, encoding: outputs.encoding, connection_limit }, outputs };
    }),
});

/** What the server cannot change in a database that exists, short of breaking its users' connections. */
const FIXED = ['name', 'encoding', 'locale'] as const;

function mismatch(config: Partial<Config>, outputs: Outputs): (typeof FIXED)[number] | undefined {
  return FIXED.find((field) => config[field] !== undefined && config[field] !== outputs[field]);
}

interface Found {
  oid: number;
  connection_limit: number;
  outputs: Outputs;
}

async function find(query: Query, name: string): Promise<Found | undefined> {
  const [row] = await query<Outputs & { connection_limit: number }>(
    `SELECT oid, datname AS name, pg_get_userbyid(datdba) AS owner, pg_encoding_to_char(encoding) AS encoding,
       datcollate AS locale, datconnlimit AS connection_limit
     FROM pg_database WHERE datname = $1::text`,
    [name],
  );
  if (row === undefined) return undefined;
  const { connection_limit, ...outputs } = row;
  return { oid: row.oid, connection_limit, outputs };
}

function createStatement({ name, owner, encoding, locale, template, connection_limit }: Config, oid: number): string {
  return [
    `CREATE DATABASE ${identifier(name)} OID ${oid} TEMPLATE ${identifier(template)}`,
    `CONNECTION LIMIT ${connection_limit}`,
    owner && `OWNER ${identifier(owner)}`,
    encoding && `ENCODING ${literal(encoding)}`,
    locale && `LOCALE ${literal(locale)}`,
  ].join(' ');
}

async function converge(query: Query, config: Config, { outputs, connection_limit }: Found): Promise<Outputs> {
  const field = mismatch(config, outputs);
  if (field !== undefined) {
    throw new ConfigError(`Database "${outputs.name}" has the ${field} ${outputs[field]}, which cannot change.`, {
      field,
      hint: `Declare that ${field}, or leave the field out.`,
    });
  }
  const alter = `ALTER DATABASE ${identifier(config.name)}`;
  const { owner = outputs.owner } = config;
  if (owner !== outputs.owner) {
    await joinOwner(query, owner);
    await query(`${alter} OWNER TO ${identifier(owner)}`);
  }
  if (config.connection_limit !== connection_limit) await query(`${alter} CONNECTION LIMIT ${config.connection_limit}`);
  return { ...outputs, owner };
}
