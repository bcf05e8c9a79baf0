import { ConfigError, requiresReplace, z } from 'holdfast';
import { provider } from './provider.js';

export const note = provider.resource('note', {
  description: 'A note. Import it by its title.',
  examples: [{ title: 'A greeting', config: { title: 'welcome', text: 'Hello' }, update: { text: 'Hello again' } }],
  config: z.object({
    title: requiresReplace(z.string().regex(/^[a-z0-9-]{1,60}$/)).describe('Names the note.'),
    text: z.string().default('').describe('What it says.'),
  }),
  outputs: z.object({ path: z.string().describe('The file that holds it.') }),

  identity: ({ config }) => config.title,

  // After a crash this runs again with the same key, which tells our own note from somebody else's.
  async onCreate({ client, config, idempotencyKey, adopt }) {
    const found = await client.get(config.title);
    if (found !== undefined && found.createdBy !== idempotencyKey && !adopt) {
      throw new ConfigError(`The note "${config.title}" exists, and this resource did not create it.`, {
        field: 'title',
        hint: 'Choose another title, import the note, or set lifecycle.adopt.',
      });
    }
    await client.put(config.title, { text: config.text, createdBy: idempotencyKey });
    return { path: client.pathOf(config.title) };
  },

  async onUpdate({ client, config, outputs }) {
    const found = await client.get(config.title);
    await client.put(config.title, { text: config.text, createdBy: found?.createdBy ?? '' });
    return outputs;
  },

  // A note that is already gone is success.
  onDelete: ({ client, config }) => client.remove(config.title),

  async onRead({ client, config }) {
    const found = await client.get(config.title);
    return found && { config: { text: found.text } };
  },

  async onImport({ client, id }) {
    const found = await client.get(id);
    return found && { config: { title: id, text: found.text }, outputs: { path: client.pathOf(id) } };
  },
});
