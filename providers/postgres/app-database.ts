import { isIPv6 } from 'node:net';
import { requiresReplace, sensitive, z, type CreateContext } from 'holdfast';
import { password } from 'holdfast/providers/holdfast';
import { database } from './database.js';
import { nameField } from './names.js';
import { postgres } from './provider.js';
import { role } from './role.js';
import type { PostgresClient } from './server.js';

const appConfig = z.object({
  name: requiresReplace(nameField).describe('The name of the database, and of the role that owns it.'),
  rotate_after: password.config.shape.rotate_after,
  rotate_trigger: z.string().optional().describe('Any text. Change it to get a new password now.'),
  force_destroy: database.config.shape.force_destroy,
});

const appOutputs = z.object({
  name: z.string().describe('The name of the database.'),
  user: z.string().describe('The role that owns it.'),
  password: sensitive(z.string()).describe("The role's password."),
  host: z.string().describe("The server, from the provider's settings."),
  port: z.int().describe("The server's port."),
  connection_url: sensitive(z.string()).describe('A `postgres://` URL that signs in to the database as the role.'),
});

type Outputs = z.output<typeof appOutputs>;

export const appDatabase = postgres.resource('app_database', {
  description:
    'A database for one application, with a role that owns it and a generated password. ' +
    'All three are subresources that have the name of this resource. Deleting or replacing it deletes the data. ' +
    'With `lifecycle.adopt` it takes over a role and a database of that name, and gives the role a new password.',
  examples: [{ title: 'A database for a shop', config: { name: 'shop' }, update: { rotate_after: '30d' } }],
  config: appConfig,
  outputs: appOutputs,

  onPlan: ({ action, config }) => ({
    outputs: { name: config.name, user: config.name },
    warnings: action === 'replace' ? ['Replacing an app_database deletes its data.'] : [],
  }),
  onCreate: provision,
  onUpdate: provision,
  // Holdfast deletes the subresources, the database before its role.
  onDelete: () => undefined,
});

async function provision(
  context: CreateContext<z.output<typeof appConfig>, Outputs, PostgresClient>,
): Promise<Outputs> {
  const { config, subresources, client, adopt } = context;
  // After a rename with `moved_from`, new names would mean new subresources, in conflict with those it has.
  const name = (await subresources.list())[0]?.name ?? context.name;

  const secret = await subresources.apply(password, {
    name,
    config: { rotate_after: config.rotate_after, trigger: config.rotate_trigger },
  });
  const { value } = (await secret.waitReady()).outputs;

  const owner = await subresources.apply(role, {
    name,
    config: { name: config.name, login: true, password: value },
    dependsOn: [secret],
    adopt,
  });
  await owner.waitReady();

  const owned = await subresources.apply(database, {
    name,
    config: { name: config.name, owner: config.name, force_destroy: config.force_destroy },
    dependsOn: [owner],
    adopt,
  });
  await owned.waitReady();

  const { host, port, sslmode } = client.address;
  const login = { name: config.name, user: config.name, password: value, host, port };
  return { ...login, connection_url: connectionUrl(login, sslmode) };
}

function connectionUrl(login: Omit<Outputs, 'connection_url'>, sslmode: string): string {
  const host = isIPv6(login.host) ? `[${login.host}]` : encodeURIComponent(login.host);
  // Node's `pg` does not decode the likes of %26 in a path, so only what would end the path is escaped.
  const path = encodeURI(login.name).replace(/[?#]/g, encodeURIComponent);
  // `prefer` is libpq's default, and `pg` would take it to mean that TLS is required.
  const options = sslmode === 'prefer' ? '' : `?sslmode=${sslmode}`;
  const credentials = [login.user, login.password].map(encodeURIComponent).join(':');
  return `postgres://${credentials}@${host}:${login.port}/${path}${options}`;
}
