import { resolve } from 'node:path';
import { defineProvider, immutable, z } from 'holdfast';
import { NotesClient } from './client.js';

export const provider = defineProvider('PROVIDER_NAME', {
  description: 'Notes, kept as files.',
  config: z.object({
    folder: immutable(z.string().default('notes')).describe("Where the notes are, from the project's root."),
  }),
  configure: (config, { project }) => new NotesClient(resolve(project.root, config.folder)),
});
