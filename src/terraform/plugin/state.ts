// The one mapping between a Terraform state object and a record.
//
// A record's private state holds the object exactly as Terraform's state file would. Its outputs are the attributes as
// plain JSON, which loses the types of dynamic values, so they are only ever shown and referred to, and never sent back.
import type { Type, Values } from '../../engine/types.js';
import { mapChildren, nullValue, type CtyValue } from '../../model/cty/value.js';
import { HoldfastError } from '../../model/errors.js';
import type { Path } from '../../model/path.js';
import type { Applied } from '../../model/record.js';
import { isMap, type Json, type JsonObject } from '../../model/value.js';
import { encodeJson } from '../cty/json.js';
import { toPlain } from '../cty/plain.js';
import { readDynamicValue } from '../protocol/values.js';
import { declaredConfig } from './config.js';
import type { Patience } from './connection.js';
import { checked } from './diagnostics.js';
import type { Plugin, Slot } from './plugin.js';
import { typeOf, type ProviderSchema, type TypeSchema } from './schema.js';

/** A resource type or a data source of a plugin. */
export interface PluginType {
  /** As Terraform names it: `tls_private_key`. */
  readonly typeName: string;
  readonly schema: TypeSchema;
  readonly plugin: Plugin;
  readonly provider: Pick<ProviderSchema, 'hasMeta' | 'planDestroy'>;
}

/** An instance in Terraform's state file. */
export interface StateObject {
  schemaVersion: number;
  /** JSON, as text, since its numbers need not fit a double. */
  attributes: string;
  /** In base64. */
  private?: string;
  sensitivePaths: Path[];
}

/** An object as the protocol's messages have it. */
export interface LiveObject {
  value: CtyValue;
  private?: Uint8Array;
  /** MessagePack that only the provider reads. */
  identity?: Uint8Array;
}

type Stored = Omit<StateObject, 'sensitivePaths'> & { identity?: string };

/** Nothing for a type that is not a plugin's. */
export function pluginTypeOf({ definition }: Type): PluginType | undefined {
  return (definition as { terraform?: PluginType }).terraform;
}

/** Nothing for an object that no plugin made. */
export function toStateObject({ privateState, secretOutputs }: Applied): StateObject | undefined {
  const stored = storedIn(privateState);
  if (stored === undefined) return undefined;
  const { identity, ...object } = stored;
  return { ...object, sensitivePaths: secretOutputs };
}

/** The parts of a record for an object, at the provider's current schema version. `config` is as a manifest would give it. */
export async function fromStateObject(
  type: Type,
  { sensitivePaths, ...stored }: StateObject,
): Promise<{ config: Values; outputs: JsonObject; secretOutputs: Path[]; privateState: Json }> {
  const own = pluginTypeOf(type);
  if (own === undefined) throw foreign(`${type.name} is not a type of a Terraform provider.`);
  const object = await restore(own, own.plugin.any, stored);
  const outputs = outputsOf(object);
  const secretOutputs = [...sensitivePaths, ...type.outputs.marked(outputs, 'sensitive')];
  return {
    config: declaredConfig(outputs, own.schema.fields),
    outputs,
    secretOutputs,
    privateState: preserve(own, object),
  };
}

export function outputsOf({ value }: LiveObject): JsonObject {
  return toPlain(storable(value)) as JsonObject;
}

/** A record's private state. */
export function preserve({ schema }: PluginType, object: LiveObject): Json {
  const base64 = (key: 'private' | 'identity'): JsonObject =>
    object[key]?.length ? { [key]: Buffer.from(object[key]).toString('base64') } : {};
  const attributes = encodeJson(storable(object.value), typeOf(schema.fields));
  return { schemaVersion: schema.version, attributes, ...base64('private'), ...base64('identity') };
}

/** The way back. Only the provider can read what an older release of it wrote, and it may have dropped attributes without a new version. */
export async function restore(
  { typeName, schema }: PluginType,
  slot: Slot,
  privateState: unknown,
  patience?: Patience,
): Promise<LiveObject> {
  const stored = storedIn(privateState);
  if (stored === undefined) throw foreign(`It was not made by the Terraform provider that now serves ${typeName}.`);
  if (stored.schemaVersion > schema.version) {
    throw new HoldfastError(
      'record-too-new',
      `It was stored with version ${stored.schemaVersion} of the schema of ${typeName}, and the provider has version ${schema.version}.`,
      { hint: 'Use the newer release of the provider again. Nothing was changed.' },
    );
  }
  const request = { typeName, version: stored.schemaVersion, rawState: { json: Buffer.from(stored.attributes) } };
  const { state } = checked(await slot.call('UpgradeResourceState', request, patience));
  const value = readDynamicValue(state, typeOf(schema.fields));
  // Taken at its word, this would mean that the object is gone.
  if (value.kind !== 'object') {
    throw new HoldfastError('migration-failed', `The provider returned nothing for the stored state of ${typeName}.`, {
      hint: 'Try another release of the provider. What is stored is intact.',
    });
  }
  const bytes = (text: string | undefined): Buffer | undefined =>
    text === undefined ? undefined : Buffer.from(text, 'base64');
  return { value, private: bytes(stored.private), identity: bytes(stored.identity) };
}

function storedIn(privateState: unknown): Stored | undefined {
  const fits =
    isMap(privateState) &&
    typeof privateState.schemaVersion === 'number' &&
    typeof privateState.attributes === 'string';
  return fits ? (privateState as Stored) : undefined;
}

/** A call that failed can leave unknown values, and JSON holds neither those nor infinities. The rest must not be lost. */
function storable(value: CtyValue): CtyValue {
  const lost = value.kind === 'unknown' || (value.kind === 'number' && !value.value.isFinite());
  return lost ? nullValue(value.type) : mapChildren(value, storable);
}

function foreign(message: string): HoldfastError {
  return new HoldfastError('record-foreign', message, {
    hint: 'Give the Terraform provider another name in holdfast.toml, or forget the resource and import it.',
  });
}
