import type { Database } from './database.js';

export function isPostgres(location: string): boolean {
  return /^postgres(?:ql)?:\/\//i.test(location);
}

/** A URL without its password, and without its query, where there may be another. */
export function shownLocation(location: string): string {
  if (!isPostgres(location)) return location;
  const { protocol, username, host, pathname } = new URL(location);
  return `${protocol}//${username && `${username}@`}${host}${pathname}`;
}

/** Loads only the driver that is needed. Returns nothing when there is no such file and none is to be made. */
export async function openDatabase(location: string, project: string, create: boolean): Promise<Database | undefined> {
  if (!isPostgres(location)) return (await import('./sqlite-file.js')).openSqlite(location, create);
  const { Postgres } = await import('./postgres.js');
  return new Postgres(location, shownLocation(location), project);
}
