import type { Runner } from '../engine/call/nursery.js';
import { typeOf, type Address } from '../model/address.js';
import { TimeoutError } from '../model/errors.js';
import { mockSnapshot } from './dependencies.js';
import type { Sandbox } from './sandbox.js';

/** Becomes ready with these outputs, fails with this message, or never becomes ready, so that `waitReady` times out. */
export type SubresourceMock = { outputs: Record<string, unknown> } | { fail: string } | { timeout: true };

/** Runs subresources in the sandbox, but for those that have a stand-in. */
export function withStandIns(sandbox: Sandbox, mocks: Record<string, SubresourceMock>): Runner {
  const mockOf = (address: Address): SubresourceMock | undefined => mocks[address] ?? mocks[typeOf(address)];
  return {
    applied: (address) => sandbox.applied.get(address),
    async start({ address, declaration, inputs, host }) {
      const mock = mockOf(address);
      if (mock === undefined) await sandbox.converge(address, declaration, host);
      else if ('timeout' in mock) return new TimeoutError(`${address} was not ready in time.`);
      else if ('fail' in mock) throw new Error(mock.fail);
      else {
        const snapshot = mockSnapshot(await host.catalog.require(address), address, { config: inputs.config, ...mock });
        sandbox.applied.set(address, { ...inputs, createdAt: 0, awaited: {}, ...snapshot });
      }
      return undefined;
    },
    async remove(address, host) {
      if (mockOf(address) === undefined) await sandbox.remove(address, host);
      sandbox.applied.delete(address);
    },
  };
}
