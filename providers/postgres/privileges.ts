import { ProviderError } from 'holdfast';
import { identifier } from './names.js';
import type { Query } from './server.js';

export const PRIVILEGES = {
  database: ['CONNECT', 'CREATE', 'TEMPORARY'],
  schema: ['CREATE', 'USAGE'],
  table: ['DELETE', 'INSERT', 'MAINTAIN', 'REFERENCES', 'SELECT', 'TRIGGER', 'TRUNCATE', 'UPDATE'],
  sequence: ['SELECT', 'UPDATE', 'USAGE'],
} as const;

export type ObjectType = keyof typeof PRIVILEGES;
export type Privilege = (typeof PRIVILEGES)[ObjectType][number];

export interface Target {
  role: string;
  database: string;
  object_type: ObjectType;
  schema?: string | undefined;
  object?: string | undefined;
}

/** An object, by its name in SQL, and what the role was granted on it directly. */
export interface Holding {
  name: string;
  privileges: Privilege[];
}

// An object that was never granted on has no list of privileges, and `acldefault` says what that stands for.
const relations = (kinds: string, aclKind: string): string =>
  `SELECT format('%I.%I', nspname, relname) AS name, coalesce(relacl, acldefault('${aclKind}', relowner)) AS acl
   FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
   WHERE nspname = $2::text AND relkind IN (${kinds}) AND relname = coalesce($3::text, relname)`;

const SCHEMA = `SELECT quote_ident(nspname) AS name, coalesce(nspacl, acldefault('n', nspowner)) AS acl
  FROM pg_namespace WHERE nspname = $2::text`;

const DATABASE = `SELECT quote_ident(datname) AS name, coalesce(datacl, acldefault('d', datdba)) AS acl
  FROM pg_database WHERE datname = $2::text`;

/** One for each object that the target covers, or `undefined` when the role or what the target names is missing. */
export async function findHoldings(query: Query, target: Target): Promise<Holding[] | undefined> {
  const { role, database, object_type, schema, object } = target;
  const [grantee] =
    role === 'public'
      ? [{ oid: 0 }]
      : await query<{ oid: number }>('SELECT oid FROM pg_roles WHERE rolname = $1::text', [role]);
  if (grantee === undefined) return undefined;

  const select = (objects: string, ...names: unknown[]): Promise<Holding[]> =>
    query<Holding>(
      `SELECT name, ARRAY(SELECT DISTINCT privilege_type FROM aclexplode(acl) WHERE grantee = $1 ORDER BY 1) AS privileges
       FROM (${objects}) objects ORDER BY name`,
      [grantee.oid, ...names],
    );
  const container = await (object_type === 'database' ? select(DATABASE, database) : select(SCHEMA, schema));
  if (container.length === 0) return undefined;
  if (object_type === 'database' || object_type === 'schema') return container;

  const objects = object_type === 'table' ? relations("'r', 'p', 'v', 'm', 'f'", 'r') : relations("'S'", 's');
  const holdings = await select(objects, schema, object);
  return object !== undefined && holdings.length === 0 ? undefined : holdings;
}

/** The first object on which the role holds anything other than exactly `wanted`. */
export function firstDiffering(holdings: Holding[], wanted: Privilege[]): Holding | undefined {
  const size = new Set(wanted).size;
  return holdings.find(
    ({ privileges }) => privileges.length !== size || privileges.some((one) => !wanted.includes(one)),
  );
}

export async function setPrivileges(
  query: Query,
  target: Target,
  holdings: Holding[],
  wanted: Privilege[],
): Promise<void> {
  const role = identifier(target.role);
  for (const { name, privileges } of holdings) {
    const object = `${target.object_type} ${name}`;
    const missing = wanted.filter((one) => !privileges.includes(one));
    const extra = privileges.filter((one) => !wanted.includes(one));
    if (missing.length > 0) await query(`GRANT ${missing.join(', ')} ON ${object} TO ${role}`);
    if (extra.length > 0) await query(`REVOKE ${extra.join(', ')} ON ${object} FROM ${role}`);
  }
  // When our user may not grant or revoke a privilege, the server may only warn, or say nothing at all.
  const after = (await findHoldings(query, target)) ?? [];
  const names = new Set(holdings.map((one) => one.name));
  const touched = after.filter((one) => names.has(one.name));
  const refused = firstDiffering(touched, wanted);
  if (refused === undefined) return;
  throw new ProviderError(`PostgreSQL did not change the privileges of ${role} on ${refused.name}.`, {
    retryable: false,
    hint: "The provider's user must own the object or be a member of its owner, and revokes only the owner's grants.",
  });
}
