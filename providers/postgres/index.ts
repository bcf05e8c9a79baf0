export { appDatabase } from './app-database.js';
export { databases } from './data-databases.js';
export { database } from './database.js';
export { extension } from './extension.js';
export { grant } from './grant.js';
export { role } from './role.js';
export { schema } from './schema.js';

// Only so that a provider that depends on these types can emit its declarations.
export type { PostgresClient } from './server.js';
