// From Terraform's attributes and private state to the engine's declarations and records.
import type { Host } from '../../engine/call/host.js';
import { prepare, secretPaths, usingFor } from '../../engine/inputs.js';
import { toExpression } from '../../engine/resolve.js';
import { WholeResource, type Problem } from '../../engine/schema/resolved.js';
import type { Shape } from '../../engine/schema/shape.js';
import type { Type, Values } from '../../engine/types.js';
import { upgrade } from '../../engine/upgrade.js';
import type { Address } from '../../model/address.js';
import type { CtyType } from '../../model/cty/type.js';
import { bareDeclaration, type Declaration } from '../../model/declaration.js';
import { HoldfastError } from '../../model/errors.js';
import type { Path } from '../../model/path.js';
import { newRecord, type Applied, type ResourceRecord } from '../../model/record.js';
import { Secrets, secretsAt } from '../../model/secrets.js';
import { canonicalJson, getAt, hasUnknown, isList, isMap, UNKNOWN, type JsonObject } from '../../model/value.js';
import { typeAt } from '../cty/parts.js';
import { mayBeLeftOut, type Side } from '../../engine/schema/cty-type.js';
import { ID, NAME, RECORDS, serveType, type ServedType } from './attributes.js';
import { refuse } from './findings.js';

/** All that is known of one of Terraform's resources. */
export interface Memory {
  root: ResourceRecord;
  /** In the order in which they were first applied. */
  subresources: ResourceRecord[];
  /** The resources that it takes whole, and those that they take. */
  dependencies: ResourceRecord[];
}

/** The `source` of a record that Terraform has applied. */
export const DECLARED = 'terraform';

const FORMAT = 1;

/** The root's declaration is left out: Terraform gives it with every change. */
export function withoutDeclaration(record: ResourceRecord): ResourceRecord {
  return { ...record, declaration: { ...record.declaration, config: null, env: undefined } };
}

export function toPrivate(memory: Memory): Uint8Array {
  return Buffer.from(JSON.stringify({ format: FORMAT, ...memory, root: withoutDeclaration(memory.root) }));
}

/** As base64, since Terraform would normalise text. */
export function toEntry(record: ResourceRecord): { record: string } {
  return { record: Buffer.from(canonicalJson({ format: FORMAT, ...record })).toString('base64') };
}

function parseStored(bytes: Buffer): unknown {
  let stored: unknown;
  try {
    stored = JSON.parse(bytes.toString());
  } catch {
    stored = undefined;
  }
  const { format, ...rest } = isMap(stored) ? stored : { format: undefined };
  if (format === FORMAT) return rest;
  throw new HoldfastError('record-too-new', 'The state of this resource is in a form that this provider cannot read.', {
    hint: 'Use the release of the provider that wrote it, or remove the resource from the state and import it.',
  });
}

/**
 * Terraform withholds the private state of a tainted resource when it replaces it, so the attributes must do then.
 * Records are brought to their types' current versions.
 */
export async function recall(host: Host, served: ServedType, state: Values, stored: Uint8Array): Promise<Memory> {
  const memory = stored.length > 0 ? (parseStored(Buffer.from(stored)) as Memory) : await rebuild(host, served, state);
  const current = (record: ResourceRecord): ResourceRecord => upgrade(record, host.catalog);
  return {
    root: current(memory.root),
    subresources: memory.subresources.map(current),
    dependencies: memory.dependencies.map(current),
  };
}

/** What the attributes alone say. Throws when they are not valid, and hold no record that stands in for them. */
export async function rebuild(host: Host, served: ServedType, state: Values): Promise<Memory> {
  const { type } = served;
  const address = `${type.name}/${typeof state[NAME] === 'string' ? state[NAME] : 'unnamed'}`;
  const entries = Object.values(isMap(state[RECORDS]) ? state[RECORDS] : {})
    .map((entry) => parseStored(Buffer.from(String(getAt(entry, ['record'])), 'base64')) as ResourceRecord)
    .sort((a, b) => (a.wave ?? 0) - (b.wave ?? 0));
  const subresources = entries.filter((record) => record.address !== address);
  const given = await readArguments(host, served, state);
  const { declaration, dependencies, problems } = given;
  const own = entries.find((record) => record.address === address);
  if (own) return { root: upgrade(own, host.catalog), subresources, dependencies };

  const { inputs, problems: invalid } = await prepareArguments(host, served, address, given);
  refuse([...problems, ...invalid]);
  const outputs = readFields(served, state, 'output', (data) => data) as JsonObject;
  const secrets = [...new Set([...inputs.secrets, ...secretsAt(outputs, type.outputs.marked(outputs, 'sensitive'))])];
  const secretOutputs = secretPaths(outputs, type.outputs, new Secrets(secrets));
  const instance = typeof state[ID] === 'string' ? state[ID] : type.name;
  const applied = { ...inputs, instance, outputs, secrets, secretOutputs, createdAt: 0, awaited: {} };
  return { root: { ...newRecord(address, declaration, DECLARED), applied }, subresources, dependencies };
}

export function lookupIn(records: ResourceRecord[]): (address: Address) => Applied | undefined {
  const byAddress = new Map(records.map((record) => [record.address, record.applied]));
  return (address) => byAddress.get(address);
}

export function declarationOf(type: Type, config: unknown): Declaration {
  const using = usingFor(type, undefined);
  return bareDeclaration(toExpression(config, new Secrets()), using);
}

export interface Arguments {
  declaration: Declaration;
  dependencies: ResourceRecord[];
  problems: Problem[];
}

/** `attributes` is a block's config, or a state, as plain data. */
export async function readArguments(host: Host, served: ServedType, attributes: Values): Promise<Arguments> {
  const problems: Problem[] = [];
  const taken = new Map<Address, { other: ServedType; data: Values }>();
  const report = (path: Path, problem: Omit<Problem, 'path'>): typeof UNKNOWN => {
    problems.push({ ...problem, path });
    return UNKNOWN;
  };

  const config = readFields(served, attributes, 'input', (data, shape, path) => {
    if (shape.dependencies.length === 0 || !isMap(data) || !(NAME in data)) return data;
    const other = typeAmong(host, shape, data);
    if (other === undefined)
      return report(path, { code: 'wrong-dependency', message: `takes a whole ${shape.dependencies.join(' or ')}.` });
    if (typeof data[NAME] !== 'string' || data[ID] === UNKNOWN) return UNKNOWN;
    const address = `${other.type.name}/${data[NAME]}`;
    if ((taken.get(address)?.data ?? data)[ID] !== data[ID]) {
      const hint = `Give one of them another ${NAME}.`;
      return report(path, { code: 'name-taken', message: `takes a second resource that is named ${address}.`, hint });
    }
    taken.set(address, { other, data });
    return new WholeResource(address);
  });

  const dependencies: ResourceRecord[] = [];
  for (const [address, { other, data }] of taken) {
    const memory = hasUnknown(data) ? changing(other, address, data) : await rebuild(host, other, data);
    dependencies.push(...memory.dependencies, { ...withoutDeclaration(memory.root), address });
  }
  return { declaration: declarationOf(served.type, config), dependencies, problems };
}

export function prepareArguments(
  { catalog, env }: Host,
  { type }: ServedType,
  address: Address,
  { declaration, dependencies }: Arguments,
): ReturnType<typeof prepare> {
  return prepare(type, address, declaration, { catalog, env, lookup: lookupIn(dependencies) });
}

/** Which of the types that a field takes a resource is of. Its id starts with the type's name. */
function typeAmong({ catalog }: Host, shape: Shape, data: Values): ServedType | undefined {
  for (const member of shape.dependencyTypes) catalog.add(member);
  const id = data[ID];
  return shape.dependencies
    .flatMap((name) => catalog.find(`${name}/`) ?? [])
    .map(serveType)
    .find(({ type, attributes }) =>
      typeof id === 'string' ? id.startsWith(`${type.name}:`) : attributes.every(({ name }) => name in data),
    );
}

/** A resource that is about to be updated: the same object, with values that are not known yet. */
function changing({ type }: ServedType, address: Address, data: Values): Memory {
  const applied = { instance: data[ID] ?? type.name, version: type.version, config: UNKNOWN, outputs: UNKNOWN };
  const root = { ...newRecord(address, declarationOf(type, {}), DECLARED), applied: applied as unknown as Applied };
  return { root, subresources: [], dependencies: [] };
}

type Visit = (data: unknown, shape: Shape, path: Path) => unknown;

function readFields({ fields, type, stateType }: ServedType, attributes: Values, side: Side, visit: Visit): unknown {
  const own = fields.filter((field) => (side === 'input' ? field.argument : field.output));
  const data = Object.fromEntries(own.map(({ key, name }) => [key, attributes[name] ?? null]));
  const byKey = { ...stateType, attributes: new Map(own.map((field) => [field.key, field.type])) };
  return withoutUnset(data, side === 'input' ? type.config : type.outputs, byKey, side, visit);
}

/** Terraform has null for every attribute that is not set. It stays only in a field that needs a value and takes null. */
export function withoutUnset(
  given: unknown,
  shape: Shape,
  type: CtyType,
  side: Side,
  visit: Visit = (data) => data,
  path: Path = [],
): unknown {
  const data = visit(given, shape, path);
  const part = (item: unknown, step: string | number): unknown =>
    withoutUnset(item, shape.at(step), typeAt(type, step), side, visit, [...path, step]);
  if (isList(data)) return data.map(part);
  if (!isMap(data)) return data;
  const isSet = ([key, item]: [string, unknown]): boolean =>
    item !== null || type.kind !== 'object' || (shape.at(key).nullable && !mayBeLeftOut(shape.at(key), side));
  return Object.fromEntries(
    Object.entries(data)
      .filter(isSet)
      .map(([key, item]) => [key, part(item, key)]),
  );
}
