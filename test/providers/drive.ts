import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ProviderHarness } from 'holdfast/testing';
import { expect, onTestFinished } from 'vitest';

/** A harness in a folder of its own, for one test. Its calls return what matters of a result, or throw its error. */
export async function drive(options = {}) {
  const root = await realpath(await mkdtemp(join(tmpdir(), 'holdfast-provider-')));
  const harness = new ProviderHarness({ root, env: {}, ...options });
  onTestFinished(async () => {
    await harness.close();
    await rm(root, { recursive: true, force: true });
  });

  async function call(method, type, input) {
    const result = await harness[method](type, { name: 'main', ...input });
    if (result.failed) throw result.error;
    return result;
  }
  const create = async (type, config, more = {}) => (await call('invokeCreate', type, { config, ...more })).outputs;

  return {
    root,
    harness,
    create,
    update: async (type, previousConfig, config, outputs) =>
      (await call('invokeUpdate', type, { previousConfig, config, outputs })).outputs,
    remove: (type, config, outputs) => call('invokeDelete', type, { config, outputs }),
    async read(type, config, outputs) {
      const found = await call('invokeRead', type, { config, outputs });
      return found.outputs && found;
    },
    data: async (type, config) => (await call('invokeRead', type, { config })).outputs,
    load: (type, id) => call('invokeImport', type, { id }),

    /** Cuts a create off at one instant, and returns what a retry or a delete would then be given. */
    async crash(type, config, at: 'before the checkpoint' | 'after the checkpoint' | 'before the reply') {
      const crash = new Error('cut off');
      let checkpointed;
      let reached = false;
      const cut = () => {
        reached = true;
        throw crash;
      };
      const checkpoint = async (outputs) => {
        if (at !== 'before the checkpoint') checkpointed = outputs;
        if (at !== 'before the reply') cut();
      };
      const onCreate = async (context) => {
        await type.onCreate(Object.create(context, { checkpoint: { value: checkpoint } }));
        cut();
      };
      const idempotencyKey = `key-${at}`;
      const doomed = new ProviderHarness({ root, env: {}, ...options });
      const { error } = await doomed.invokeCreate({ ...type, onCreate }, { name: 'main', config, idempotencyKey });
      await doomed.close();
      if (!reached) throw error;
      return { idempotencyKey, checkpointed };
    },
  };
}

export const CRASHES = ['before the checkpoint', 'after the checkpoint', 'before the reply'] as const;

export const NOT_OURS = { code: 'config-error', hint: expect.stringContaining('lifecycle.adopt') };

/** The steps of a conformance report that failed or were skipped, each once. */
export function stepsNotPassed({ examples }) {
  const others = ({ type, steps }) =>
    steps.flatMap(({ step, status }) => (status === 'passed' ? [] : `${type} ${step}`));
  return [...new Set(examples.flatMap(others))].sort();
}
