import { z } from 'holdfast';
import { terraform } from './provider.js';

export const check = terraform.dataSource('check', {
  description:
    'Fails unless its conditions hold, and so holds back what depends on it. HCL makes one for conditions that wait on an output.',
  examples: [{ title: 'A condition that holds', config: { conditions: [true] } }],
  config: z.object({ conditions: z.array(z.literal(true)).describe('Each must be true.') }),
  outputs: z.object({}),
  onRead: () => ({}),
});
