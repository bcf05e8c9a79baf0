import type { Type } from '../../engine/types.js';
import { usingFor, type Env } from '../../engine/inputs.js';
import { readInline } from '../../manifest/inline.js';
import { isSettings, splitAddress, type Address } from '../../model/address.js';
import type { Declaration, Manifest } from '../../model/declaration.js';
import { messageOf } from '../../model/errors.js';
import { dependenciesOf } from '../../model/record.js';
import type { Sandbox } from '../sandbox.js';
import { Finding } from './result.js';

/** Reads an example's config as a manifest would be read. */
export function declareExample(type: Type, address: Address, config: unknown, env: Env): Declaration {
  const { manifests, diagnostics } = readInline([{ ...splitAddress(address), config }], {
    local: { root: process.cwd(), env },
  });
  const [manifest] = manifests;
  if (manifest && diagnostics.length === 0) return { ...manifest.declaration, using: usingFor(type, undefined) };
  const problems = diagnostics.map(({ path, message }) => (path === undefined ? message : `${path}: ${message}`));
  throw new Finding(problems.join(' '), diagnostics[0]?.hint ?? 'Write the example as in a manifest.');
}

/** Makes what an example needs around it: the given manifests, and whatever else it refers to. */
export class Fixtures {
  constructor(
    private readonly sandbox: Sandbox,
    private readonly manifests: Manifest[],
  ) {}

  async makeAll(): Promise<void> {
    for (const { address } of this.manifests) await this.#make(address, []);
  }

  async makeFor(address: Address, declaration: Declaration, above: Address[] = []): Promise<void> {
    for (const other of dependenciesOf(address, declaration)) await this.#make(other, [...above, address]);
  }

  async #make(address: Address, above: Address[]): Promise<void> {
    const { sandbox } = this;
    if (above.includes(address))
      throw new Finding(`There is a cycle: ${[...above, address].join(' → ')}.`, 'Remove one of these references.');
    const given = this.manifests.find((manifest) => manifest.address === address)?.declaration;
    if (sandbox.applied.has(address) || (isSettings(address) && !given)) return;
    const type = await sandbox.host.catalog.require(address);
    const declaration = given ? { ...given, using: usingFor(type, given.using) } : this.#fromExample(type, address);
    await this.makeFor(address, declaration, above);
    try {
      await sandbox.converge(address, declaration);
    } catch (error) {
      throw new Finding(
        `${address} is needed first, and failed: ${messageOf(error)}`,
        `Check how ${address} is declared.`,
      );
    }
  }

  #fromExample(type: Type, address: Address): Declaration {
    const [example] = type.definition.examples ?? [];
    if (example) return declareExample(type, address, example.config, this.sandbox.host.env);
    throw new Finding(
      `${address} is referred to, and ${type.name} has no example to make it from.`,
      'Give that type an example, or declare the resource in the manifests that go with the check.',
    );
  }
}
