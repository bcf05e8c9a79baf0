import { requiresReplace, z } from 'holdfast';
import { holdfast } from './provider.js';
import { DIGITS, LOWER_CASE, randomText } from './random.js';

export const id = holdfast.resource('id', {
  description: 'A random id, for names that must be unique. It is generated once, then kept. It is not secret.',
  examples: [{ title: 'A unique bucket name', config: { prefix: 'assets-', length: 8 } }],
  config: z.object({
    prefix: requiresReplace(z.string().default('')).describe('Text to put before the random part.'),
    length: requiresReplace(z.int().min(4).max(128).default(12)).describe(
      'The number of random lower-case letters and digits.',
    ),
    trigger: requiresReplace(z.string().optional()).describe('Any text. Change it to get a new id.'),
  }),
  outputs: z.object({ value: z.string().describe('The prefix, then the random part.') }),

  async onCreate({ config, checkpoint, checkpointed }) {
    const value = checkpointed?.value ?? config.prefix + randomText(config.length, LOWER_CASE + DIGITS);
    await checkpoint({ value });
    return { value };
  },

  onUpdate: ({ outputs }) => outputs,
  onDelete: () => undefined,
});
