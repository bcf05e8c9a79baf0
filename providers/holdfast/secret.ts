import { sensitive, z } from 'holdfast';
import { holdfast } from './provider.js';

const fields = z.object({
  data: sensitive(z.union([z.string(), z.record(z.string(), z.string())])).describe(
    'The secret: text, or a map of names to text. Refer to one entry of a map as `data.<name>`.',
  ),
});

export const secret = holdfast.resource('secret', {
  description: 'Holds a secret for other resources to refer to. It is masked wherever it goes.',
  examples: [
    { title: 'One value', config: { data: 'first-example-token' }, update: { data: 'second-example-token' } },
    { title: 'Several values', config: { data: { api: 'example-api-key', webhook: 'example-signing-key' } } },
  ],
  config: fields,
  outputs: fields,

  onPlan: ({ config }) => ({ outputs: config }),
  onCreate: ({ config }) => config,
  onUpdate: ({ config }) => config,
  onDelete: () => undefined,
});
