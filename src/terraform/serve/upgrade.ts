import type { Values } from '../../engine/types.js';
import { upgrade } from '../../engine/upgrade.js';
import { CtyError } from '../../model/cty/convert.js';
import { DYNAMIC, type CtyType } from '../../model/cty/type.js';
import { nullValue, type CtyValue } from '../../model/cty/value.js';
import { HoldfastError } from '../../model/errors.js';
import { newRecord, type Applied, type Inputs } from '../../model/record.js';
import { equal, getAt } from '../../model/value.js';
import { decodeJson, encodeJson } from '../cty/json.js';
import { type Attribute, type ServedType } from './attributes.js';
import { declarationOf, DECLARED } from './memory.js';
import type { Session } from './session.js';
import { attributesOf, fitting, plainOf, type Attributes } from './state.js';

/**
 * Fits a stored state to the current schema. This request carries no private state, so `migrate` sees the attributes,
 * as config and as outputs. The read that follows migrates the exact record, and corrects whatever came out wrong.
 */
export function upgradeState(session: Session, served: ServedType, json: Uint8Array, version: number): Attributes {
  const { type, attributes, fields } = served;
  const raw = attributesOf(decodeJson(json));
  const old = new Map(
    Array.from(raw, ([name, value]) => {
      const field = attributes.find((attribute) => attribute.name === name);
      return [field?.key || name, typed(value, field?.type) ?? typed(value, DYNAMIC) ?? value];
    }),
  );
  const values = Object.fromEntries(Object.entries(plainOf(old)).filter(([, value]) => value !== null));
  const { config, outputs } =
    version === type.version ? { config: values, outputs: values } : migrated(session, served, values, version);
  const current = (attribute: Attribute): CtyValue => {
    const key = attribute.key || attribute.name;
    const source = fields.includes(attribute) ? (attribute.argument ? config : outputs) : values;
    // Where nothing has changed, the stored value has digits and types that plain data lacks.
    const kept = equal(getAt(source, [key]), values[key]) ? typed(raw.get(attribute.name), attribute.type) : undefined;
    return kept ?? fitting(getAt(source, [key]), attribute.type) ?? nullValue(attribute.type);
  };
  return new Map(attributes.map((attribute) => [attribute.name, current(attribute)]));
}

/** A part of a state's JSON as a value of the type, if it is one. */
function typed(part: CtyValue | undefined, type: CtyType | undefined): CtyValue | undefined {
  try {
    return part && type && decodeJson(encodeJson(part), type);
  } catch (error) {
    if (error instanceof CtyError) return undefined;
    throw error;
  }
}

function migrated(
  { catalog }: Session,
  { type }: ServedType,
  values: Values,
  version: number,
): Pick<Applied, 'config' | 'outputs'> {
  const nothing: Omit<Inputs, 'config' | 'version'> = {
    links: [],
    secretConfig: [],
    secrets: [],
    dependsOn: [],
    snapshots: {},
  };
  const stored = { ...nothing, version: Math.max(1, version), config: values, outputs: values, secretOutputs: [] };
  const applied = stored as unknown as Applied;
  try {
    const record = newRecord(`${type.name}/state`, declarationOf(type, {}), DECLARED);
    return upgrade({ ...record, applied }, catalog).applied ?? applied;
  } catch (error) {
    // If it also fails on the exact record, the read says so.
    if (error instanceof HoldfastError && error.code === 'migration-failed') return applied;
    throw error;
  }
}
