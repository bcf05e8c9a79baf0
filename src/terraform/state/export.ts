import { randomUUID } from 'node:crypto';
import type { Engine } from '../../engine/engine.js';
import { resolve } from '../../engine/resolve.js';
import { terraformTypeOf, type Type } from '../../engine/types.js';
import { DEFAULT_SETTINGS, isDataSource, isSettings, splitAddress, type Address } from '../../model/address.js';
import type { CtyType } from '../../model/cty/type.js';
import { listSome } from '../../model/diagnostic.js';
import { InputError } from '../../model/errors.js';
import { group, reachable } from '../../model/graph.js';
import type { Path } from '../../model/path.js';
import { isUncertain, type Applied, type ResourceRecord } from '../../model/record.js';
import { BUILT_IN_SOURCE, splitName, withoutKeys } from '../../model/terraform-address.js';
import type { Json } from '../../model/value.js';
import { typeAt } from '../cty/parts.js';
import { isMarkable, livesInState, writeObject } from './objects.js';
import { indentJson, outputsIn, outputsJson } from './outputs.js';

export interface Exported {
  text: string;
  resources: number;
  /** Those that Terraform cannot manage: of our own providers, or with a name that it cannot give. */
  leftOut: Address[];
}

interface Entry {
  record: ResourceRecord;
  type: Type;
  name: NonNullable<ReturnType<typeof splitName>>;
  /** Terraform's address of its resource, without the instance's key. */
  resource: string;
}

/** A version 4 state file of the project as it is stored. `sources` has those of the providers in the settings, by name. */
export async function exportState(engine: Engine, sources: ReadonlyMap<string, string>): Promise<Exported> {
  const records = new Map((await engine.store.records.all()).map((record) => [record.address, record]));
  const entries = new Map<Address, Entry>();
  const leftOut: Address[] = [];
  for (const record of records.values()) {
    const { address } = record;
    if (isDataSource(address) || isSettings(address)) continue;
    const [type, name] = [await engine.catalog.require(address), splitName(splitAddress(address).name)];
    if (name === undefined || !livesInState(type)) leftOut.push(address);
    else entries.set(address, { record, type, name, resource: `${name.module}${terraformTypeOf(type)}.${name.label}` });
  }
  const unsure = [...entries.values()].filter(({ record }) => isUncertain(record)).map(({ record }) => record.address);
  if (unsure.length > 0) {
    const message = `A change of ${listSome(unsure)} is under way or was cut off, so a state would not tell the truth.`;
    throw new InputError({
      code: 'in-progress',
      message,
      hint: 'Wait for the run, or settle it with "holdfast resume" or "holdfast retry".',
    });
  }

  const instances: [string, string][] = [];
  for (const entry of entries.values()) {
    for (const json of await instancesOf(engine, entry, records, entries)) instances.push([entry.resource, json]);
  }
  const instancesIn = group(instances);
  const resources = [...new Map(Array.from(entries.values(), (entry) => [entry.resource, entry]))]
    .filter(([resource]) => instancesIn(resource).length > 0)
    .map(([resource, entry]) =>
      withRaw(headerOf(entry, sources), { instances: `[${instancesIn(resource).join(',')}]` }),
    );
  // Terraform marks an output as its block says, and would take any other mark for a change.
  const outputs = outputsIn(records.values()).map((output) => ({ ...output, sensitive: output.declaredSensitive }));
  const start = { version: 4, terraform_version: '1.0.0', serial: 1, lineage: randomUUID() };
  const text = withRaw(start, { outputs: outputsJson(outputs, true), resources: `[${resources.join(',')}]` });
  return { text: `${indentJson(text)}\n`, resources: instances.length, leftOut };
}

/** JSON of an object, some of whose values are JSON already. */
function withRaw(plain: object, raw: Record<string, string>): string {
  return `${JSON.stringify(plain).slice(0, -1)}${Object.entries(raw)
    .map(([key, json]) => `,"${key}":${json}`)
    .join('')}}`;
}

function headerOf({ record, type, name }: Entry, sources: ReadonlyMap<string, string>): object {
  const provider = type.provider.name;
  const given =
    provider === 'terraform'
      ? BUILT_IN_SOURCE
      : (record.declaration.providerSource ?? sources.get(provider) ?? `hashicorp/${provider}`);
  const source = given.split('/').length === 3 ? given : `registry.terraform.io/${given}`;
  const settings = splitName(record.applied?.using ?? DEFAULT_SETTINGS);
  const alias = settings === undefined || settings.label === DEFAULT_SETTINGS ? '' : `.${settings.label}`;
  return {
    module: name.module.slice(0, -1).replace(/[$%]\{/g, (opening) => opening.charAt(0) + opening) || undefined,
    mode: 'managed',
    type: terraformTypeOf(type),
    name: name.label,
    provider: `${withoutKeys(settings?.module ?? '')}provider["${source}"]${alias}`,
  };
}

async function instancesOf(
  { catalog }: Engine,
  { record, type, name }: Entry,
  records: ReadonlyMap<Address, ResourceRecord>,
  entries: ReadonlyMap<Address, Entry>,
): Promise<string[]> {
  const { applied, retired, declaration, operation, mustReplace } = record;
  // What we mask besides, such as an id that holds a password, Terraform would not mark, and would take for a change.
  const { tainted } = await resolve(declaration.config, (other) => records.get(other)?.applied, catalog, []);
  // A create that failed after its provider had made something has left that in the operation.
  const halfMade: Applied[] =
    operation?.verb === 'create' && operation.checkpoint
      ? [
          {
            ...operation.inputs,
            outputs: operation.checkpoint,
            privateState: operation.privateState,
            secretOutputs: [],
            instance: operation.key,
            createdAt: 0,
            awaited: {},
          },
        ]
      : [];
  const [current, ...old] = [...halfMade, ...(applied ? [applied] : [])];

  return [current, ...old, ...retired].flatMap((object, index) => {
    const written = object && writeObject(type, object);
    if (object === undefined || written === undefined) return [];
    const used = reachable(object.dependsOn, (other) =>
      entries.has(other) ? [] : (records.get(other)?.applied?.dependsOn ?? []),
    );
    const marks = [...tainted, ...type.outputs.marked(object.outputs, 'sensitive')]
      .filter((path) => isMarkable(type, path))
      .map((path) => stepsTo(path, written.type));
    const plain = {
      index_key: name.key,
      status: index === 0 && (halfMade.length > 0 || mustReplace !== undefined) ? 'tainted' : undefined,
      deposed: index === 0 ? undefined : index.toString(16).padStart(8, '0'),
      schema_version: written.schemaVersion,
      sensitive_attributes: [
        ...new Map(marks.filter((steps) => steps.length > 0).map((steps) => [JSON.stringify(steps), steps])).values(),
      ],
      private: written.private,
      dependencies: [
        ...new Set(
          [...used].flatMap((other) => (entries.has(other) ? withoutKeys(entries.get(other)?.resource ?? '') : [])),
        ),
      ].sort(),
      create_before_destroy: declaration.lifecycle.replace === 'create-first' || undefined,
    };
    return withRaw(plain, { attributes: written.attributes });
  });
}

/** A path as a state file has it. It ends at a set, which is sensitive only as a whole. */
function stepsTo([step, ...rest]: Path, type: CtyType): Json[] {
  if (step === undefined || type.kind === 'set' || (type.kind === 'object' && !type.attributes.has(String(step))))
    return [];
  const isAttribute = typeof step === 'string' && type.kind !== 'map';
  const json: Json = isAttribute
    ? { type: 'get_attr', value: step }
    : { type: 'index', value: { value: step, type: typeof step } };
  return [json, ...stepsTo(rest, typeAt(type, step))];
}
