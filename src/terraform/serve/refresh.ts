// The requests that change no object: read and import.
import { createHash, randomUUID } from 'node:crypto';
import { callImport, checkedOutputs } from '../../engine/call/lifecycle.js';
import { prepare, usingFor } from '../../engine/inputs.js';
import { readNow } from '../../engine/observe.js';
import { type CtyValue } from '../../model/cty/value.js';
import { diff } from '../../model/diff.js';
import { HoldfastError } from '../../model/errors.js';
import { IMPORTED, newRecord, type Applied } from '../../model/record.js';
import { canonicalJson, getAt } from '../../model/value.js';
import { toPlain } from '../cty/plain.js';
import { NAME, type Attribute, type ServedType } from './attributes.js';
import { generateName, openFamily, type Outcome } from './change.js';
import { Family } from './family.js';
import { Findings, refuse } from './findings.js';
import { declarationOf, prepareArguments, readArguments, recall } from './memory.js';
import type { Session } from './session.js';
import {
  argumentsIn,
  asFound,
  fieldValue,
  fitting,
  plainOf,
  stateOf,
  valueAt,
  withDefaults,
  type Attributes,
} from './state.js';

export async function readResource(
  session: Session,
  served: ServedType,
  prior: Attributes,
  stored: Uint8Array,
): Promise<Outcome> {
  const known = await recall(session, served, plainOf(prior), stored);
  const family = new Family(session, known);
  if (session.settingsKnown) await family.refresh();
  const { memory, warnings } = family;
  // To forget an owner would be to lose its subresources. The plan makes its own object again instead.
  if (memory.root.drift?.missing && memory.subresources.length === 0) return { state: undefined, warnings };

  const written = argumentsIn(served, prior, known.root.applied);
  const found = asFound(memory.root);
  const given = found ? await corrected(session, served, written, found) : written;
  return { state: await stateOf(session, served, given, memory), memory, warnings };
}

/** Arguments stay as they were written, unless they no longer mean what the object has: after drift, or a migration. */
async function corrected(
  session: Session,
  served: ServedType,
  written: Attributes,
  found: Applied,
): Promise<Attributes> {
  const { type, fields } = served;
  // A transform of the whole config may have made other fields of these.
  if (!type.config.options.every((option) => type.config.results.includes(option))) return written;
  const given = await readArguments(session, served, plainOf(written));
  const { inputs, problems } = await prepareArguments(session, served, `${type.name}/state`, given);
  const current = (field: Attribute): CtyValue => {
    const [value, real] = [valueAt(written, field), getAt(found.config, [field.key])];
    const meant = problems.length === 0 ? getAt(inputs.config, [field.key]) : toPlain(value);
    const agrees = diff(meant ?? null, real ?? null, field.shape).length === 0;
    if (agrees || found.links.some(({ path }) => path[0] === field.key)) return value;
    return fitting(real, field.type) ?? value;
  };
  return new Map(fields.filter(({ argument }) => argument).map((field) => [field.name, current(field)]));
}

export async function importResource(session: Session, served: ServedType, id: string): Promise<Outcome> {
  const { type } = served;
  if (!type.definition.onImport)
    throw new HoldfastError('not-importable', `${served.name} cannot be imported.`, {
      hint: 'Its type has no onImport.',
    });
  requireSettings(session);
  const address = `${type.name}/${generateName()}`;
  const record = newRecord(address, declarationOf(type, {}), IMPORTED);
  const read = await readNow(session, type, record, async (call) => {
    const found = await callImport(call, id, usingFor(type, undefined));
    if (found === undefined) return undefined;
    const options = { catalog: session.catalog, env: session.env, lookup: () => undefined };
    const { inputs, problems } = await prepare(type, address, declarationOf(type, found.config), options);
    call.secrets.add(inputs.secrets);
    refuse(problems);
    return { config: found.config, made: { ...inputs, ...(await checkedOutputs(call, inputs, found.outputs)) } };
  });
  if ('error' in read) throw new Findings([read.error]);
  if (read.result === undefined) {
    const hint = 'The description of the type says what an id looks like.';
    throw new HoldfastError('object-not-found', `${served.name} found no object with that id.`, { hint });
  }

  const { config, made } = read.result;
  const applied = { ...made, instance: `${type.name}:${randomUUID()}`, createdAt: 0, awaited: {} };
  const memory = { root: { ...record, applied }, subresources: [], dependencies: [] };
  const written = new Map(served.fields.map((field) => [field.name, fieldValue(field, config)]));
  const given = withDefaults(served, written, session.env);
  return { state: await stateOf(session, served, given, memory), memory, warnings: [] };
}

export async function readDataSource(session: Session, served: ServedType, config: Attributes): Promise<Outcome> {
  requireSettings(session);
  const plain = plainOf(config);
  // It is read afresh in every run, and a new name each time would be a change for those that take it whole.
  const derived = `tf${createHash('sha256').update(canonicalJson(plain)).digest('hex').slice(0, 12)}`;
  const name = typeof plain[NAME] === 'string' ? plain[NAME] : derived;
  const family = await openFamily(session, { served, prior: undefined, stored: new Uint8Array(), config }, name);
  await family.apply();
  const given = withDefaults(served, config, session.env);
  return { state: await stateOf(session, served, given, family.memory), warnings: [] };
}

function requireSettings({ settingsKnown }: Session): void {
  if (settingsKnown) return;
  throw new HoldfastError('invalid-value', 'The provider block has values that are known only after apply.', {
    hint: 'Apply what it refers to first with -target, or add that to "depends_on" here.',
  });
}
