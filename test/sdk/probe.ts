import { defineProvider, z } from 'holdfast';
import { ProviderHarness } from 'holdfast/testing';
import { expect } from 'vitest';

/** The parts of a definition that a test does not care about. */
export const idle = {
  config: z.object({}),
  outputs: z.object({}),
  onCreate: () => ({}),
  onUpdate: () => ({}),
  onDelete() {},
};

/** A type of a provider of its own. */
export const typeWith = (parts: object): any => defineProvider('acme').resource('thing', { ...idle, ...parts });

export function create(parts: object, config = {}, options = {}) {
  return new ProviderHarness({ env: {}, ...options }).invokeCreate(typeWith(parts), { name: 'one', config });
}

/** What `onCreate` is given for this config, or the failure that keeps it from being called. */
export async function parsed(schema: z.ZodType, config: object, env = {}) {
  let given;
  const { failure } = await create({ config: schema, onCreate: (ctx) => ((given = ctx.config), {}) }, config, { env });
  return failure && given === undefined ? failure : given;
}

export const refusal = (message: RegExp, field?: string) => ({
  code: 'config-error',
  message: expect.stringMatching(message),
  ...(field !== undefined && { field }),
});
