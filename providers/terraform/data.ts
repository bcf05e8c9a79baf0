import { randomUUID } from 'node:crypto';
import { requiresReplace, z } from 'holdfast';
import { hclTypeOf } from './fields.js';
import { terraform } from './provider.js';

const attributes = (id: string, { input = null, triggers_replace = null }: Record<string, unknown>) => ({
  id,
  input,
  output: input,
  triggers_replace,
});

export const data = terraform.resource('data', {
  description: 'Keeps a value, and has a life cycle like any resource. In HCL it is `terraform_data`.',
  examples: [
    { title: 'A value with an id', config: { input: 'blue', triggers_replace: ['v1'] }, update: { input: 'green' } },
  ],
  config: z.object({
    input: z.unknown().optional().describe('Any value.'),
    triggers_replace: requiresReplace(z.unknown().optional()).describe('Any value. Change it to get a new id.'),
    input_hcl_type: hclTypeOf('input'),
    triggers_replace_hcl_type: hclTypeOf('triggers_replace'),
  }),
  outputs: z.object({
    id: z.string().describe('A random UUID.'),
    input: z.unknown().describe('As it was given.'),
    output: z.unknown().describe('The same as `input`, but known only once it has been applied.'),
    triggers_replace: z.unknown().describe('As it was given.'),
  }),

  onPlan: ({ action, outputs }) => (action === 'update' && outputs ? { outputs: { id: outputs.id } } : undefined),

  async onCreate({ config, checkpoint, checkpointed }) {
    const id = checkpointed?.id ?? randomUUID();
    await checkpoint({ id });
    return attributes(id, config);
  },

  onUpdate: ({ config, outputs }) => attributes(outputs.id, config),
  onDelete: () => undefined,
});
