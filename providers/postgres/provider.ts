import { defineProvider } from 'holdfast';
import { settings } from './settings.js';

export const postgres = defineProvider('postgres', {
  description:
    'Roles, databases, schemas, extensions and grants, on PostgreSQL 15 or later. Objects are known by their OID, ' +
    'so one that somebody else makes under the same name, or restores from a dump, is left alone until it is adopted. ' +
    "Drift in a role's password is seen only when the provider's user is a superuser.",
  config: settings,

  async configure(config, { project }) {
    // This loads `pg`, which a project that does not use the provider should not pay for.
    const { openServer } = await import('./server.js');
    return openServer(config, project.root);
  },
});
