import { createHash } from 'node:crypto';
import { splitAddress, type Address } from '../model/address.js';
import { decide, type Decision } from '../model/decide.js';
import type { ReplaceOrder } from '../model/declaration.js';
import { HoldfastError } from '../model/errors.js';
import { formatPath } from '../model/path.js';
import type { Applied, ResourceRecord, Snapshot } from '../model/record.js';
import { canonicalJson, equal, getAt, hasUnknown, UNKNOWN, type JsonObject } from '../model/value.js';
import { adjust } from './adjust.js';
import type { Host } from './call/host.js';
import { prepare, type Env } from './inputs.js';
import type { Lookup } from './resolve.js';
import type { Problem } from './schema/resolved.js';
import { describeProblems } from './schema/validate.js';
import type { Type } from './types.js';

export interface Assessment extends Decision {
  problems: Problem[];
  order: ReplaceOrder;
  /** The outputs that `onPlan` gave in advance. */
  known: JsonObject;
  warnings: string[];
  env: Record<string, string> | undefined;
}

export interface Surroundings {
  lookup: Lookup;
  ownsAny: boolean;
  /** For settings: whether any object was made with them. */
  inUse: boolean;
  env?: Env;
  /** No provider may reach its remote system. */
  offline?: boolean;
}

/** What a record's declaration asks of its object. The plan and the run both ask here, so they cannot disagree. */
export async function assess(
  host: Host,
  type: Type,
  record: ResourceRecord,
  around: Surroundings,
): Promise<Assessment> {
  const { address, declaration, applied } = record;
  const { inputs, problems, env } = await prepare(type, address, declaration, {
    catalog: host.catalog,
    lookup: around.lookup,
    env: around.env,
  });
  const subresources = Object.entries(applied?.awaited ?? {}).flatMap(([other, digest]) => {
    const outputs = around.lookup(other)?.outputs;
    const unknown = hasUnknown(outputs);
    return outputs !== undefined && (unknown || digestOf(outputs) !== digest) ? [{ address: other, unknown }] : [];
  });

  const decision = decide(record, inputs, type.config, subresources);
  const order = around.ownsAny
    ? 'delete-first'
    : (declaration.lifecycle.replace ?? type.definition.replace ?? 'delete-first');
  const assessment: Assessment = { ...decision, problems, order, known: {}, warnings: [], env };
  // Settings and data sources have no object to replace.
  if (type.role !== 'resource' && assessment.action === 'replace') assessment.action = 'update';
  if (type.role === 'settings' && assessment.action === 'keep' && !equal(applied?.settings, inputs.settings))
    assessment.action = 'update';
  if (problems.length > 0 || assessment.action === 'keep') return assessment;

  const guarded =
    type.role === 'settings'
      ? around.inUse && !record.sameObjects
      : type.role === 'resource' && record.mustReplace === undefined;
  for (const { path, immutable, unknown, drift } of guarded && assessment.action !== 'create'
    ? decision.differences
    : []) {
    if (immutable && !unknown && !drift) problems.push(immutableProblem(type, address, path));
  }
  return problems.length === 0 && type.definition.onPlan
    ? adjust(host, type, record, assessment, around.offline === true)
    : assessment;
}

export function immutableProblem({ role }: Type, address: Address, path: Problem['path']): Problem {
  if (role === 'settings') {
    const hint =
      'If the new value leads to the same objects, pass --same-objects. Otherwise declare other settings, and move resources with "using".';
    return {
      code: 'immutable-field',
      message: 'says where objects live, and some were made with these settings.',
      hint,
      path,
    };
  }
  return {
    code: 'immutable-field',
    message: 'cannot be changed.',
    hint: `Change it back, or make a new object with "--replace ${address}".`,
    path,
  };
}

export function digestOf(outputs: JsonObject): string {
  return createHash('sha256').update(canonicalJson(outputs)).digest('base64url');
}

/** Every output unknown, but for those in `known`. */
export function forecastOutputs(type: Type, known: JsonObject): JsonObject {
  const outputs = type.outputs.fixedKeys
    ? { ...Object.fromEntries(type.outputs.fields.map((key) => [key, UNKNOWN])), ...known }
    : UNKNOWN;
  return outputs as JsonObject;
}

/**
 * What dependents should expect of an object's replacement, when deciding whether they must be deleted before it. An
 * output that repeats an unchanged config value, such as a name, is presumed to stay: if that proves wrong a dependent
 * is replaced late, which does less harm than replacing it for nothing.
 */
export function presumedReplacement(
  type: Type,
  address: Address,
  old: Applied,
  next: { inputs: { config: JsonObject }; known: JsonObject },
): Snapshot {
  const unchanged = Object.entries(old.config).flatMap(([key, value]) =>
    equal(value, getAt(next.inputs.config, [key])) ? [value] : [],
  );
  const repeated = Object.entries(old.outputs).filter(
    ([, value]) => typeof value === 'string' && [...unchanged, splitAddress(address).name].includes(value),
  );
  return { ...old, instance: '', outputs: forecastOutputs(type, { ...Object.fromEntries(repeated), ...next.known }) };
}

export function problemsError(problems: Problem[]): HoldfastError {
  return new HoldfastError(problems[0]?.code ?? 'invalid-value', describeProblems(problems, 'The config'), {
    hint: problems[0]?.hint,
    field: formatPath(problems[0]?.path ?? []) || undefined,
  });
}
