import { parseDuration, requiresReplace, sensitive, z } from 'holdfast';
import { holdfast } from './provider.js';
import { DIGITS, LOWER_CASE, randomText } from './random.js';

const skip = { 'read after delete': 'a password has no object beyond its record' };

export const password = holdfast.resource('password', {
  description: 'A random password. It is generated once, then kept until it expires or its recipe changes.',
  examples: [
    { title: 'Kept for good', config: {}, update: { rotate_after: '90d' }, skip },
    {
      title: 'Hexadecimal, new every month',
      config: { length: 64, alphabet: '0123456789abcdef', rotate_after: '30d' },
      skip,
    },
  ],
  config: z.object({
    length: requiresReplace(z.int().min(8).max(1024).default(32)).describe('The number of characters.'),
    alphabet: requiresReplace(z.string())
      .refine((text) => new Set(text).size > 1, 'Give at least two different characters.')
      .default(LOWER_CASE.toUpperCase() + LOWER_CASE + DIGITS)
      .describe('The characters to choose from.'),
    rotate_after: z
      .string()
      .refine((text) => Boolean(parseDuration(text)), 'Give a duration above zero, such as "12h" or "30d".')
      .optional()
      .describe('How long a password lasts, such as `30d`. The first apply after that makes a new one.'),
    trigger: requiresReplace(z.string().optional()).describe('Any text. Change it to get a new password now.'),
  }),
  outputs: z.object({
    value: sensitive(z.string()).describe('The password.'),
    created_at: z.string().describe('When it was generated, in ISO 8601.'),
  }),

  async onCreate({ config, checkpoint, checkpointed }) {
    const outputs = {
      value: checkpointed?.value ?? randomText(config.length, config.alphabet),
      created_at: checkpointed?.created_at ?? new Date().toISOString(),
    };
    await checkpoint(outputs);
    return outputs;
  },

  // An expired password counts as gone, so the next apply creates one and its dependents follow.
  onRead({ config, outputs }) {
    const lifetime = config.rotate_after === undefined ? undefined : parseDuration(config.rotate_after);
    return lifetime !== undefined && Date.now() >= Date.parse(outputs.created_at) + lifetime ? undefined : {};
  },

  onPlan: ({ action, outputs }) => (action === 'update' ? { outputs } : undefined),
  onUpdate: ({ outputs }) => outputs,
  onDelete: () => undefined,
});
