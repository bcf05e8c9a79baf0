// Planning and applying a change of one resource.
import { randomBytes } from 'node:crypto';
import type { Assessment } from '../../engine/assess.js';
import { prepare } from '../../engine/inputs.js';
import type { Problem } from '../../engine/schema/resolved.js';
import { nameProblem, splitAddress } from '../../model/address.js';
import { containsUnknown, stringValue, unknownValue, type CtyValue } from '../../model/cty/value.js';
import { diff } from '../../model/diff.js';
import { IMPORTED, newRecord, type Inputs, type ResourceRecord } from '../../model/record.js';
import { equal, getAt, isMap, setAt, type JsonObject } from '../../model/value.js';
import { ID, NAME, type Attribute, type ServedType } from './attributes.js';
import { Family } from './family.js';
import { refuse } from './findings.js';
import { DECLARED, lookupIn, prepareArguments, readArguments, recall, type Memory } from './memory.js';
import type { Session } from './session.js';
import { argumentsIn, fieldValue, plainOf, same, stateOf, valueAt, withDefaults, type Attributes } from './state.js';

export interface Change {
  served: ServedType;
  /** Absent for a create. */
  prior: Attributes | undefined;
  /** The private state. */
  stored: Uint8Array;
  config: Attributes;
}

export interface Outcome {
  /** Absent when there is no object. */
  state: Attributes | undefined;
  memory?: Memory;
  warnings: string[];
  /** Terraform keeps the state that comes with an error. */
  failure?: { thrown: unknown };
}

/** Fit for whatever a provider may name after it. */
export function generateName(): string {
  return `tf${randomBytes(6).toString('hex')}`;
}

function textOf(value: CtyValue | undefined): string | undefined {
  return value?.kind === 'string' ? value.value : undefined;
}

/** Variables may be set only later, so they are not looked at. */
export async function validateBlock(session: Session, served: ServedType, config: Attributes): Promise<void> {
  const { declaration, dependencies, problems } = await readArguments(session, served, plainOf(config));
  const options = { catalog: session.catalog, lookup: lookupIn(dependencies), deferEnv: true };
  const prepared = await prepare(served.type, `${served.type.name}/block`, declaration, options);
  const wrongName = nameProblem(textOf(config.get(NAME)) ?? 'none');
  const named: Problem[] = wrongName
    ? [{ code: 'invalid-value', message: `is not valid. ${wrongName}`, path: [NAME] }]
    : [];
  refuse([...problems, ...prepared.problems, ...named]);
}

/** The resource as it is remembered, with what the config now asks of it. */
export async function openFamily(session: Session, change: Change, name: string): Promise<Family> {
  const { served, prior, stored, config } = change;
  const address = `${served.type.name}/${name}`;
  const given = await readArguments(session, served, plainOf(config));
  const { declaration, dependencies, problems } = given;
  refuse(problems);
  const known = prior && (await recall(session, served, plainOf(prior), stored));
  let root: ResourceRecord = { ...(known?.root ?? newRecord(address, declaration, DECLARED)), address, declaration };
  if (root.applied) root = reconciled(served, root, (await prepareArguments(session, served, address, given)).inputs);
  // An import cannot know the name, so the config may still give it.
  if (known && known.root.address !== address && root.source !== IMPORTED) root.mustReplace = `its ${NAME} changes`;
  return new Family(session, { root, subresources: known?.subresources ?? [], dependencies });
}

/**
 * Terraform's users expect no change where the config agrees with the real object; `ignore_changes` relies on that.
 * Nor do they expect one where an import found a value for a computed argument that they leave out.
 */
function reconciled({ type, fields }: ServedType, record: ResourceRecord, { config: wanted }: Inputs): ResourceRecord {
  const { applied, drift, source } = record;
  if (applied === undefined || drift?.missing || !isMap(wanted)) return record;
  let [config, found]: unknown[] = [applied.config, drift?.config ?? applied.config];
  for (const { key, output, shape } of fields) {
    const [set, asked] = [getAt(found, [key]) ?? undefined, getAt(wanted, [key])];
    const leftOut = source === IMPORTED && output && asked === undefined;
    const real = set ?? (output ? getAt(applied.outputs, [key]) : undefined);
    if (!leftOut && diff(real ?? undefined, asked ?? undefined, shape).length > 0) continue;
    config = setAt(config, [key], asked);
    found = setAt(found, [key], asked);
  }
  const left = diff(config, found, type.config).some(({ before, after }) => (before ?? null) !== (after ?? null));
  return {
    ...record,
    applied: { ...applied, config: config as JsonObject },
    drift: drift && (left || drift.outdated !== undefined) ? { ...drift, config: found as JsonObject } : undefined,
  };
}

export async function planChange(session: Session, change: Change): Promise<Outcome & { replace: string[] }> {
  const { served, prior, config } = change;
  const written = config.get(NAME);
  const name = written?.kind === 'null' ? textOf(prior?.get(NAME)) : textOf(written);
  const family = await openFamily(session, change, name ?? generateName());
  const assessment = await family.assess();
  refuse(assessment.problems);
  const { action, warnings } = assessment;
  const given = withDefaults(served, config, session.env);
  const below = await family.hasWorkBelow();
  if (action === 'keep' && name !== undefined && !below)
    return { state: await stateOf(session, served, given, family.memory), replace: [], warnings };

  let known = below ? {} : assessment.known;
  if (name === undefined && Object.keys(known).length > 0) {
    // The name is not known yet. What `onPlan` says under two different ones does not depend on it.
    const other = (await (await openFamily(session, change, generateName())).assess()).known;
    known = Object.fromEntries(Object.entries(known).filter(([key, value]) => equal(value, other[key])));
  }
  const planned = (attribute: Attribute): CtyValue => {
    const { key, type, output } = attribute;
    if (attribute.name === NAME && name !== undefined) return stringValue(name);
    if (attribute.name === ID && prior && (action === 'update' || action === 'keep')) return valueAt(prior, attribute);
    if (key !== '' && (!output || valueAt(given, attribute).kind !== 'null')) return valueAt(given, attribute);
    return Object.hasOwn(known, key) ? fieldValue(attribute, known) : unknownValue(type);
  };
  const state = new Map(served.attributes.map((attribute) => [attribute.name, planned(attribute)]));
  const replace = prior && action === 'replace' ? causesOfReplacement(served, assessment, prior, state) : [];
  return { state, replace, warnings };
}

/** Terraform passes over a cause whose value stays the same. The id of a replacement never does. */
function causesOfReplacement(
  { attributes }: ServedType,
  { differences }: Assessment,
  prior: Attributes,
  planned: Attributes,
): string[] {
  const changed = attributes.filter((one) => one.argument && !same(valueAt(prior, one), valueAt(planned, one)));
  const marked = changed.filter(({ key }) => differences.some(({ path, replaces }) => replaces && path[0] === key));
  const written = changed.filter((one) => !one.output || valueAt(planned, one).kind !== 'unknown');
  const causes = marked.length > 0 ? marked : written;
  return causes.length > 0 ? causes.map(({ name }) => name) : [ID];
}

/** Terraform honours `ignore_changes` in the config that it plans with, but not in the one that it applies with. */
function asPlanned({ env }: Session, { served, config }: Change, planned: Attributes): Attributes {
  const filled = withDefaults(served, config, env);
  const ignored = served.fields.filter((field) => {
    const [written, promised] = [valueAt(filled, field), valueAt(planned, field)];
    const isOutput = field.output && written.kind === 'null';
    return !isOutput && !containsUnknown(promised) && !same(written, promised);
  });
  return new Map([...config, ...ignored.map((field) => [field.name, valueAt(planned, field)] as const)]);
}

export async function applyChange(session: Session, change: Change, planned: Attributes): Promise<Outcome> {
  const { served, prior } = change;
  const config = asPlanned(session, change, planned);
  const family = await openFamily(session, { ...change, config }, textOf(planned.get(NAME)) ?? generateName());
  const before = family.memory.root.applied;
  const failure = await family.apply().then(
    () => undefined,
    (thrown: unknown) => ({ thrown }),
  );
  const { warnings } = family;
  const memory = { ...family.memory, root: { ...family.memory.root, source: DECLARED } };
  const { applied, operation } = memory.root;
  const begun = operation?.verb === 'create' && operation.checkpoint !== undefined;
  if (!applied && !begun && memory.subresources.length === 0) return { state: undefined, warnings, failure };

  // After an update that failed, the old arguments make Terraform plan it again.
  const given =
    prior && failure && operation ? argumentsIn(served, prior, before) : withDefaults(served, config, session.env);
  const state = new Map(await stateOf(session, served, given, memory));
  for (const attribute of failure ? [] : served.attributes) {
    const promised = valueAt(planned, attribute);
    if (containsUnknown(promised)) continue;
    if (attribute.output && !same(promised, valueAt(state, attribute))) {
      const { name } = splitAddress(memory.root.address);
      warnings.push(
        `${attribute.name} of ${name} is not what the provider's onPlan said. The next run will correct it.`,
      );
    }
    state.set(attribute.name, promised);
  }
  return { state, memory, warnings, failure };
}

export async function applyDelete(
  session: Session,
  served: ServedType,
  prior: Attributes,
  stored: Uint8Array,
): Promise<Outcome> {
  const known = await recall(session, served, plainOf(prior), stored);
  const family = new Family(session, known);
  try {
    await family.destroy();
    return { state: undefined, warnings: family.warnings };
  } catch (thrown) {
    // Some of it may be gone by now, so it must not pass for unchanged if it is wanted after all.
    const root = {
      ...family.memory.root,
      operation: family.memory.root.operation ?? { verb: 'delete' as const, key: '' },
    };
    const memory = { ...family.memory, root };
    const state = await stateOf(session, served, argumentsIn(served, prior, known.root.applied), memory);
    return { state, memory, warnings: family.warnings, failure: { thrown } };
  }
}
