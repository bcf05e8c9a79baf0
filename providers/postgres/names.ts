import { ConfigError, z } from 'holdfast';

/** The server would cut a longer name short without a word. */
export const nameField = z
  .string()
  .min(1)
  .refine((name) => Buffer.byteLength(name) <= 63, 'A PostgreSQL name has at most 63 bytes.')
  .refine((name) => !name.includes('\0'), 'Remove the NUL character.');

// Statements that define objects take no parameters. `pg` has these two, but importing them would load all of it.
export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function literal(text: string): string {
  return `E'${text.replace(/['\\]/g, '$&$&')}'`;
}

/** Names an object by several names. `holdfast import` takes the same text. */
export function joinId(...names: (string | undefined)[]): string {
  return names.flatMap((name) => name?.replace(/[%/]/g, encodeURIComponent) ?? []).join('/');
}

export function splitId(id: string): string[] {
  return id.split('/').map((name) => name.replace(/%25|%2F/gi, decodeURIComponent));
}

export function badId(form: string): ConfigError {
  return new ConfigError(`The id must have the form ${form}.`, { hint: 'In a name, write "/" as %2F and "%" as %25.' });
}

/** The database and the name of an object that lives inside a database. */
export function splitInnerId(id: string): { database: string; name: string } {
  const [database, name, ...rest] = splitId(id);
  if (!database || !name || rest.length > 0) throw badId('database/name');
  return { database, name };
}
