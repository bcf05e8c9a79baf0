import { z } from 'holdfast';
import { holdfast } from './provider.js';

const fields = z.object({
  data: z
    .union([z.string(), z.record(z.string(), z.string())])
    .describe('The value: text, or a map of names to text. Refer to one entry of a map as `data.<name>`.'),
});

export const config = holdfast.resource('config', {
  description: 'Holds a value that several resources share. Use `holdfast/secret` for one that must not be shown.',
  examples: [
    { title: 'One value', config: { data: 'staging' }, update: { data: 'production' } },
    { title: 'Several values', config: { data: { region: 'eu-west-1', domain: 'example.test' } } },
  ],
  config: fields,
  outputs: fields,

  onPlan: ({ config }) => ({ outputs: config }),
  onCreate: ({ config }) => config,
  onUpdate: ({ config }) => config,
  onDelete: () => undefined,
});
