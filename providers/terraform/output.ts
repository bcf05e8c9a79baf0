import { z } from 'holdfast';
import { hclTypeOf } from './fields.js';
import { terraform } from './provider.js';

export const output = terraform.dataSource('output', {
  description: 'A value for `holdfast output` to print. Each `output` block of a root module becomes one.',
  examples: [{ title: 'A text', config: { value: 'https://shop.example.com' } }],
  config: z.object({
    value: z.unknown().describe('Any value.'),
    value_hcl_type: hclTypeOf('value'),
    sensitive: z
      .boolean()
      .default(false)
      .describe('Whether `holdfast output` hides it. One that holds a secret is hidden anyway.'),
  }),
  outputs: z.object({ value: z.unknown().describe('As it was given.') }),
  onRead: ({ config }) => ({ value: config.value }),
});
