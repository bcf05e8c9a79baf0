import { requiresReplace, sensitive, unordered, z } from 'holdfast';
import { identifier, literal, nameField } from './names.js';
import { claim, ifOurs, mustExist, oidOutput } from './ownership.js';
import { postgres } from './provider.js';
import { matchesVerifier, scramVerifier } from './scram.js';
import type { Query } from './server.js';

const roleConfig = z.object({
  name: requiresReplace(nameField).describe('The name of the role.'),
  login: z.boolean().default(false).describe('Whether it may sign in.'),
  password: sensitive(z.string().min(1).optional()).describe(
    "Its password, sent only as a SCRAM verifier. Drift in it is seen only when the provider's user is a superuser.",
  ),
  superuser: z.boolean().default(false).describe('Whether it passes every permission check.'),
  create_database: z.boolean().default(false).describe('Whether it may create databases.'),
  create_role: z.boolean().default(false).describe('Whether it may create roles.'),
  inherit: z.boolean().default(true).describe('Whether it gets the privileges of the roles that it joins.'),
  replication: z.boolean().default(false).describe('Whether it may stream changes from the server.'),
  bypass_rls: z.boolean().default(false).describe('Whether it is exempt from row-level security.'),
  connection_limit: z.int32().min(-1).default(-1).describe('The most connections at once; -1 is no limit.'),
  member_of: unordered(z.array(nameField).default([])).describe('The roles that it belongs to. It leaves all others.'),
});

type Config = z.output<typeof roleConfig>;

export const role = postgres.resource('role', {
  description: 'A role: a user, or a group of them. Import it by its name.',
  examples: [
    {
      title: 'A user',
      config: { name: 'reporter', login: true, password: 'first-example-password' },
      update: { password: 'second-example-password', connection_limit: 10 },
    },
    { title: 'A group inside another', config: { name: 'analysts', member_of: ['pg_read_all_data'] } },
  ],
  config: roleConfig,
  outputs: z.object({ name: z.string().describe('The name of the role.'), oid: oidOutput }),

  identity: ({ outputs }) => outputs.name,
  onPlan: ({ action, config, outputs }) => ({ outputs: action === 'update' ? outputs : { name: config.name } }),

  onCreate(context) {
    const { client, config, signal, checkpoint } = context;
    const { name } = config;
    return client.transaction({ lock: `role/${name}`, signal }, async (query) => {
      const existing = claim(await find(query, name), context, `Role "${name}"`);
      if (existing === undefined) await query(`CREATE ROLE ${identifier(name)}`);
      const found = mustExist(await find(query, name), `Role "${name}"`);
      await converge(query, config, found);
      if (existing === undefined) await checkpoint({ name, oid: found.oid });
      return { name, oid: found.oid };
    });
  },

  onUpdate: ({ client, config, outputs, changed, signal }) =>
    client.transaction({ lock: `role/${config.name}`, signal }, async (query) => {
      await converge(
        query,
        config,
        mustExist(ifOurs(await find(query, config.name), outputs), `Role "${config.name}"`),
      );
      // A password that was never declared is somebody else's to manage.
      if (config.password === undefined && changed.includes('password')) {
        await query(`ALTER ROLE ${identifier(config.name)} PASSWORD NULL`);
      }
      return outputs;
    }),

  onDelete: ({ client, outputs, signal }) =>
    client.session({ lock: `role/${outputs.name}`, signal }, async (query) => {
      if (ifOurs(await find(query, outputs.name), outputs)) await query(`DROP ROLE ${identifier(outputs.name)}`);
    }),

  onRead: ({ client, config, outputs, signal }) =>
    client.session({ signal }, async (query) => {
      const found = ifOurs(await find(query, outputs.name), outputs);
      if (found === undefined) return undefined;
      const drifted = config.password !== undefined && (await passwordDiffers(query, found.oid, config.password));
      return { config: { ...configOf(found), ...(drifted && { password: null }) } };
    }),

  onImport: ({ client, id, signal }) =>
    client.session({ signal }, async (query) => {
      const found = await find(query, id);
      return found && { config: configOf(found), outputs: { name: id, oid: found.oid } };
    }),
});

const KEYWORDS = [
  ['login', 'LOGIN'],
  ['superuser', 'SUPERUSER'],
  ['create_database', 'CREATEDB'],
  ['create_role', 'CREATEROLE'],
  ['inherit', 'INHERIT'],
  ['replication', 'REPLICATION'],
  ['bypass_rls', 'BYPASSRLS'],
] as const;

interface Found {
  oid: number;
  attributes: Omit<Config, 'password' | 'member_of'>;
  memberships: { role: string; grantor: string }[];
}

async function find(query: Query, name: string): Promise<Found | undefined> {
  const [row] = await query<Found['attributes'] & { oid: number }>(
    `SELECT oid, rolname AS name, rolcanlogin AS login, rolsuper AS superuser, rolcreatedb AS create_database,
       rolcreaterole AS create_role, rolinherit AS inherit, rolreplication AS replication,
       rolbypassrls AS bypass_rls, rolconnlimit AS connection_limit
     FROM pg_roles WHERE rolname = $1::text`,
    [name],
  );
  if (row === undefined) return undefined;
  const { oid, ...attributes } = row;
  // Left out: the bare ADMIN right that the server, from version 16, gives a role over those that it creates, and what
  // the role then grants itself.
  const memberships = await query<Found['memberships'][number]>(
    `SELECT pg_get_userbyid(roleid) AS role, pg_get_userbyid(grantor) AS grantor FROM pg_auth_members m
     WHERE member = $1 AND grantor <> member AND NOT to_jsonb(m) @> '{"inherit_option": false, "set_option": false}'
     ORDER BY 1`,
    [oid],
  );
  return { oid, attributes, memberships };
}

function configOf({ attributes, memberships }: Found): Omit<Config, 'password'> {
  return { ...attributes, member_of: [...new Set(memberships.map((one) => one.role))] };
}

async function converge(query: Query, config: Config, { attributes, memberships }: Found): Promise<void> {
  const name = identifier(config.name);
  // Only what differs is named: the server refuses even NOSUPERUSER from a user who is not a superuser.
  const differing = KEYWORDS.filter(([field]) => config[field] !== attributes[field]);
  const options = differing.map(([field, keyword]) => (config[field] ? keyword : `NO${keyword}`));
  options.push(`CONNECTION LIMIT ${config.connection_limit}`);
  if (config.password !== undefined) options.push(`PASSWORD ${literal(await scramVerifier(config.password))}`);
  await query(`ALTER ROLE ${name} ${options.join(' ')}`);

  for (const { role: group, grantor } of memberships) {
    if (config.member_of.includes(group)) continue;
    await query(`REVOKE ${identifier(group)} FROM ${name} GRANTED BY ${identifier(grantor)}`);
  }
  for (const group of config.member_of) {
    if (!memberships.some((one) => one.role === group)) await query(`GRANT ${identifier(group)} TO ${name}`);
  }
}

async function passwordDiffers(query: Query, oid: number, password: string): Promise<boolean> {
  if ((await query("SELECT WHERE has_table_privilege('pg_authid', 'SELECT')")).length === 0) return false;
  const [row] = await query<{ rolpassword: string | null }>('SELECT rolpassword FROM pg_authid WHERE oid = $1', [oid]);
  return !(await matchesVerifier(password, row?.rolpassword ?? ''));
}
