import { splitAddress } from '../model/address.js';
import { changedFields } from '../model/decide.js';
import { forEachNode, type Expression } from '../model/expression.js';
import { formatPath, overlaps, parsePath, type Path } from '../model/path.js';
import type { Applied, Inputs, ResourceRecord } from '../model/record.js';
import { hasUnknown, isMap, mapLeaves, mapValues, UNKNOWN, type JsonObject } from '../model/value.js';
import type { PlanAdjustment, PlanContext } from '../sdk/context.js';
import type { Assessment } from './assess.js';
import { Call } from './call/call.js';
import { maskedText, toFailure } from './call/failure.js';
import type { Host } from './call/host.js';
import type { Problem } from './schema/resolved.js';
import { toJson } from './schema/validate.js';
import { policyOf, type Type, type Values } from './types.js';

/** Lets the type's `onPlan` correct what the field marks made of a change. */
export async function adjust(
  host: Host,
  type: Type,
  record: ResourceRecord,
  assessment: Assessment,
  offline: boolean,
): Promise<Assessment> {
  const { address, declaration } = record;
  const { tags, lifecycle } = declaration;
  const previous = assessment.action === 'create' ? undefined : record.applied;
  const { timeoutMs } = policyOf(type, lifecycle);
  const call = new Call({ host, type, address, tags, timeoutMs, emit: () => undefined });
  const mask = (text: string): string => maskedText(text, call.secrets);
  let given: PlanAdjustment<Values> | undefined;
  try {
    given = await call.run(async () =>
      type.definition.onPlan?.({
        ...contextFor(call, assessment, previous),
        ignored: lifecycle.ignore ?? [],
        connect: async () => (offline ? undefined : connect(call, assessment.inputs, previous)),
      }),
    );
  } catch (error) {
    const { code, message, hint, field } = toFailure(error, call.secrets);
    const problem = refusal(message, hint, parsePath(field ?? ''));
    const isVerdict = ['config-error', 'provider-error', 'unexpected-error'].includes(code);
    return {
      ...assessment,
      problems: [isVerdict ? problem : { ...problem, code, message: `could not be planned: ${message}` }],
    };
  }

  const adjusted = {
    ...assessment,
    known: toJson(given?.outputs ?? {}, []) as JsonObject,
    warnings: (given?.warnings ?? []).map(mask),
    problems: (given?.errors ?? []).map(({ message, hint, path }) => refusal(mask(message), hint && mask(hint), path)),
  };
  return previous && given && adjusted.problems.length === 0 ? overrule(adjusted, given, mask) : adjusted;
}

function refusal(message: string, hint: string | undefined, path: Path = []): Problem {
  return { code: 'plan-refused', message: `was refused by the provider: ${message}`, hint, path };
}

function contextFor(
  call: Call,
  assessment: Assessment,
  previous: Applied | undefined,
): Omit<PlanContext<Values, Values>, 'ignored' | 'connect'> {
  const { inputs, action } = assessment;
  const draft: Values = isMap(inputs.config)
    ? inputs.config
    : Object.fromEntries(call.type.config.fields.map((field) => [field, UNKNOWN]));
  const unknown = Object.keys(draft).filter((key) => hasUnknown(draft[key]));
  const config = mapValues(draft, (value, key) => (unknown.includes(key) ? undefined : value)) as JsonObject;
  const links = inputs.links.filter(({ path }) => !unknown.includes(String(path[0])));
  return {
    name: splitAddress(call.address).name,
    address: call.address,
    project: call.host.project,
    config: call.config({ config, links, secrets: inputs.secrets }),
    draft: mapLeaves(draft, (leaf) => leaf) as Values,
    unknown,
    action: action as 'create' | 'update' | 'replace',
    previousConfig: previous && call.config(previous, () => true),
    outputs: previous && structuredClone<Values>(previous.outputs),
    privateState: structuredClone(previous?.privateState),
    changed: changedFields(assessment),
    signal: call.signal,
  };
}

/** While the new settings are not known, those that the object was just read with are the best there is. */
async function connect(call: Call, inputs: Inputs, previous: Applied | undefined): Promise<unknown> {
  if (isKnown(inputs.settings)) return (await call.context(inputs, inputs.settings)).client;
  return previous && (await call.context(previous)).client;
}

function isKnown(settings: Expression | undefined): boolean {
  const kinds = new Set<string>();
  forEachNode(settings ?? null, ({ kind }) => kinds.add(kind));
  return !kinds.has('invalid');
}

function overrule(
  assessment: Assessment,
  { replace, unchanged }: PlanAdjustment<Values>,
  mask: (text: string) => string,
): Assessment {
  const { differences, reasons, inputs } = assessment;
  if (unchanged && reasons.length === 0 && !hasUnknown(inputs.config))
    return { ...assessment, action: 'keep', certain: true, differences: [] };
  if (replace === undefined) return assessment;
  if (replace === false || (Array.isArray(replace) && replace.length === 0)) {
    // A provider may waive its own field marks, but not a replacement that the user or the record asks for.
    if (reasons.some((reason) => reason.replaces)) return assessment;
    return { ...assessment, action: 'update', differences: differences.map((one) => ({ ...one, replaces: false })) };
  }

  const fields = Array.isArray(replace) ? replace : [];
  const marked = differences.map((one) => ({
    ...one,
    replaces: one.replaces || fields.some((field) => overlaps(field, one.path)),
  }));
  if (fields.length > 0 && fields.every((field) => differences.some(({ path }) => overlaps(field, path)))) {
    const certain = [...marked, ...reasons].some((cause) => cause.replaces && !cause.unknown);
    return { ...assessment, action: 'replace', certain, differences: marked };
  }
  const because = fields.length > 0 ? ` for ${fields.map(formatPath).join(', ')}` : '';
  const text = mask(typeof replace === 'string' ? replace : `its provider requires it${because}`);
  const certain = [...differences, ...reasons].some((cause) => !cause.unknown);
  return {
    ...assessment,
    action: 'replace',
    certain,
    differences: marked,
    reasons: [...reasons, { text, replaces: true, unknown: !certain }],
  };
}
