import { fromEnv, immutable, sensitive, z } from 'holdfast';

export const settings = z.object({
  host: immutable(fromEnv('PGHOST', z.string().min(1).default('localhost'))).describe(
    "The server's name or address, or the folder of its Unix socket.",
  ),
  port: immutable(fromEnv('PGPORT', z.int().min(1).max(65_535).default(5432))).describe("The server's port."),
  user: fromEnv('PGUSER', z.string().min(1).default('postgres')).describe(
    'The role to sign in as: a superuser, or one with CREATEROLE and CREATEDB.',
  ),
  password: sensitive(fromEnv('PGPASSWORD', z.string().optional())).describe("That role's password."),
  database: fromEnv('PGDATABASE', z.string().min(1).default('postgres')).describe(
    'The database to connect to for work on roles and on other databases.',
  ),
  sslmode: fromEnv(
    'PGSSLMODE',
    z.enum(['disable', 'prefer', 'require', 'verify-ca', 'verify-full']).default('prefer'),
  ).describe("Whether to use TLS, and how far to check the server's certificate."),
  sslrootcert: fromEnv('PGSSLROOTCERT', z.string().min(1).optional()).describe(
    'A file with the certificate authorities to trust, in place of those that Node trusts.',
  ),
  pool_size: z
    .int()
    .min(1)
    .max(100)
    .default(5)
    .describe('The most calls at once. One that works inside another database uses two connections.'),
});

export type Settings = z.output<typeof settings>;
