import type { Type, Values } from '../../engine/types.js';
import { TERRAFORM_DATA } from '../../manifest/hcl/attributes.js';
import { DYNAMIC, STRING, objectType, type CtyType } from '../../model/cty/type.js';
import { objectValue, stringValue } from '../../model/cty/value.js';
import { toPlain } from '../../model/hcl/plain.js';
import type { Path } from '../../model/path.js';
import type { Applied } from '../../model/record.js';
import type { Json, JsonObject } from '../../model/value.js';
import { decodeJson, encodeJson } from '../cty/json.js';
import { partAt } from '../cty/parts.js';
import { typedEntries, typedField } from '../cty/typed.js';
import { typeOf, type Field } from '../plugin/schema.js';
import { fromStateObject, pluginTypeOf, toStateObject, type StateObject } from '../plugin/state.js';

// Objects in a state file are those of plugins, and of `terraform_data`, which is ours here and has no private state.

const DATA_TYPE = objectType({ id: STRING, input: DYNAMIC, output: DYNAMIC, triggers_replace: DYNAMIC });

export function livesInState(type: Type): boolean {
  return type.role === 'resource' && (type.name === TERRAFORM_DATA || pluginTypeOf(type) !== undefined);
}

export interface Found {
  config: Values;
  outputs: JsonObject;
  secretOutputs: Path[];
  privateState?: Json;
}

export async function readObject(type: Type, object: StateObject): Promise<Found> {
  if (type.name !== TERRAFORM_DATA) return fromStateObject(type, object);
  const value = decodeJson(object.attributes, DATA_TYPE);
  const fields = ['input', 'triggers_replace'].flatMap((field) =>
    Object.entries(typedEntries(field, partAt(value, field))),
  );
  return {
    config: Object.fromEntries(fields),
    outputs: toPlain(value) as JsonObject,
    secretOutputs: object.sensitivePaths,
  };
}

/** We mask a write-only attribute, and Terraform does not mark one unless its schema says so. */
export function isMarkable(type: Type, path: Path): boolean {
  let fields: Field[] = pluginTypeOf(type)?.schema.fields ?? [];
  for (const step of path) {
    const field = fields.find(({ name }) => name === step);
    if (field?.writeOnly && !field.sensitive) return false;
    if (field !== undefined) fields = 'fields' in field ? field.fields : [];
  }
  return true;
}

/** With the type of its attributes. Nothing for an object that has no state, as when its create gave none back. */
export function writeObject(
  type: Type,
  applied: Applied,
): (Omit<StateObject, 'sensitivePaths'> & { type: CtyType }) | undefined {
  const plugin = pluginTypeOf(type);
  if (plugin !== undefined) {
    const object = toStateObject(applied);
    return object && { ...object, type: typeOf(plugin.schema.fields) };
  }
  const [input, { id }] = [typedField(applied.config, 'input'), applied.outputs];
  if (typeof id !== 'string') return undefined;
  const value = objectValue({
    id: stringValue(id),
    input,
    output: input,
    triggers_replace: typedField(applied.config, 'triggers_replace'),
  });
  return { schemaVersion: 0, attributes: encodeJson(value, DATA_TYPE), type: value.type };
}
