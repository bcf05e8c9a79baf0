import type { Catalog } from '../engine/catalog.js';
import { resourceAddressOf, WholeResource } from '../engine/schema/resolved.js';
import type { Shape } from '../engine/schema/shape.js';
import type { Type } from '../engine/types.js';
import { formatAddress, type Address, type AddressParts } from '../model/address.js';
import { formatPath, type Path } from '../model/path.js';
import type { Snapshot } from '../model/record.js';
import { secretsAt } from '../model/secrets.js';
import { isList, isMap, mapValues, type JsonObject } from '../model/value.js';

/** What a dependency resolves to. It is taken as given, so only the fields that the test needs must be there. */
export interface DependencyMock {
  name?: string;
  config?: Record<string, unknown>;
  outputs?: Record<string, unknown>;
}

export function mockSnapshot(type: Type, address: Address, mock: DependencyMock): Snapshot {
  const [config, outputs] = [(mock.config ?? {}) as JsonObject, (mock.outputs ?? {}) as JsonObject];
  const [secretConfig, secretOutputs] = [
    type.config.marked(config, 'sensitive'),
    type.outputs.marked(outputs, 'sensitive'),
  ];
  const secrets = [...secretsAt(config, secretConfig), ...secretsAt(outputs, secretOutputs)];
  return {
    instance: address,
    version: type.version,
    config,
    links: [],
    outputs,
    secretConfig,
    secretOutputs,
    secrets,
    using: 'default',
  };
}

/**
 * Puts a whole resource into each `dependency` field that is written as in a manifest, or left out in favour of an
 * entry in `given`, and adds the mocks among them to `mocks`.
 */
export async function withDependencies(
  config: Record<string, unknown>,
  type: Type,
  given: Record<string, DependencyMock>,
  catalog: Catalog,
  mocks: Map<Address, Snapshot>,
): Promise<unknown> {
  const used: [Address, DependencyMock][] = [];
  const visit = (value: unknown, shape: Shape, path: Path): unknown => {
    for (const member of shape.dependencyTypes) catalog.add(member);
    const [wanted] = shape.dependencies;
    if (wanted !== undefined) {
      const byField = given[formatPath(path)];
      const written =
        resourceAddressOf(value) ??
        (isMap(value) && typeof value.name === 'string' ? formatAddress(value as unknown as AddressParts) : undefined);
      const address = written ?? (byField && `${wanted}/${byField.name ?? formatPath(path)}`);
      const mock = byField ?? given[address ?? ''];
      if (address !== undefined && mock) used.push([address, mock]);
      return address === undefined ? value : new WholeResource(address);
    }
    if (isList(value)) return value.map((item, index) => visit(item, shape.at(index), [...path, index]));
    if (!isMap(value)) return value;
    const all = { ...Object.fromEntries(shape.fields.map((key) => [key, undefined])), ...value };
    return mapValues(all, (item, key) => visit(item, shape.at(key), [...path, key]));
  };
  const filled = visit(config, type.config, []);
  for (const [address, mock] of used) {
    await catalog.load([address]);
    const other = catalog.find(address);
    if (other) mocks.set(address, mockSnapshot(other, address, mock));
  }
  return filled;
}
