import { z } from 'holdfast';
import { postgres } from './provider.js';

export const databases = postgres.dataSource('databases', {
  description: "Lists the server's databases.",
  examples: [{ title: 'By the start of their names', config: { prefix: 'post' } }],
  config: z.object({
    prefix: z.string().default('').describe('Only those whose name starts with this text.'),
    owner: z.string().optional().describe('Only those that this role owns.'),
    include_templates: z.boolean().default(false).describe('Whether to list template databases too.'),
  }),
  outputs: z.object({ names: z.array(z.string()).describe('Their names, sorted.') }),

  onRead: ({ client, config, signal }) =>
    client.session({ signal }, async (query) => {
      const rows = await query<{ datname: string }>(
        `SELECT datname FROM pg_database
         WHERE starts_with(datname, $1) AND ($2::text IS NULL OR pg_get_userbyid(datdba) = $2) AND ($3 OR NOT datistemplate)
         ORDER BY datname`,
        [config.prefix, config.owner, config.include_templates],
      );
      return { names: rows.map((row) => row.datname) };
    }),
});
