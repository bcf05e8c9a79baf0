import { ConfigError } from 'holdfast';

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
