import { setTimeout as sleep } from 'node:timers/promises';
import { defineProvider, z } from 'holdfast';

export const thing = defineProvider('bench').resource('thing', {
  config: z.object({
    payload: z.string(),
    parent: z.string().optional(),
    wait_ms: z.int().default(0),
    owns: z.boolean().default(false),
  }),
  outputs: z.object({ id: z.string() }),
  async onCreate({ name, config, subresources }) {
    if (config.wait_ms > 0) await sleep(config.wait_ms);
    if (config.owns)
      await (
        await subresources.apply(thing, { name: `${name}-part`, config: { payload: config.payload } })
      ).waitReady();
    return { id: name };
  },
  onUpdate: ({ outputs }) => outputs,
  onDelete() {},
});
