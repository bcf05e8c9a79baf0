import { defineProvider, requiresReplace, sensitive, z } from 'holdfast';
import { checkProvider } from 'holdfast/testing';

export const KEY = 'the-key-of-the-widget';

/**
 * A sound resource type with a cloud of its own. `flaw` is given its definition and that cloud, and returns the parts to
 * swap for broken ones.
 */
export function widgets(flaw: (sound: any, cloud: Map<string, any>) => object = () => ({})) {
  const cloud = new Map<string, any>();
  let last = 0;
  const sound = {
    examples: [{ title: 'Small', config: { label: 'Bolt', size: 1, key: KEY }, update: { size: 2 } }],
    config: z.object({ label: requiresReplace(z.string()), size: z.int(), key: sensitive(z.string()) }),
    outputs: z.looseObject({ id: z.string() }),
    identity: ({ outputs }) => outputs.id,
    async onCreate({ config, checkpoint, checkpointed }) {
      const id = checkpointed?.id ?? `w-${++last}`;
      await checkpoint({ id });
      cloud.set(id, config);
      return { id };
    },
    onUpdate: ({ config, outputs }) => (cloud.set(outputs.id, config), outputs),
    onDelete: ({ outputs }) => cloud.delete(outputs.id),
    onRead: ({ outputs }) => cloud.get(outputs.id) && { config: cloud.get(outputs.id) },
    onImport: ({ id }) => cloud.get(id) && { config: cloud.get(id), outputs: { id } },
  };
  const provider = defineProvider('acme');
  const widget = provider.resource('widget', { ...sound, ...flaw(sound, cloud) } as any);
  return { cloud, provider, widget, check: (options = {}) => checkProvider({ widget }, options) };
}

export const fail = (error) => () => Promise.reject(error);
/** Has the create do something more, and add what that returns to its outputs. */
export const alsoOnCreate = (more) => (sound) => ({
  onCreate: async (ctx) => ({ ...(await sound.onCreate(ctx)), ...(await more(ctx)) }),
});
export const withExample = (example) => (sound) => ({ examples: [{ ...sound.examples[0], ...example }] });
