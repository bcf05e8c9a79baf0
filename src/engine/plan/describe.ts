import type { FieldDifference } from '../../model/decide.js';
import { diff } from '../../model/diff.js';
import { formatPath, startsWith, type Path } from '../../model/path.js';
import type { ResourceRecord } from '../../model/record.js';
import { KNOWN_AFTER_APPLY, type FieldChange } from '../../model/report.js';
import { isSecretAt, MASK, maskAt, Secrets } from '../../model/secrets.js';
import { hasUnknown, mapLeaves, UNKNOWN, type Json } from '../../model/value.js';
import type { Assessment } from '../assess.js';
import { secretPaths } from '../inputs.js';
import type { Type } from '../types.js';

/** A change's fields as they may be shown. What is secret on either side is masked on both. */
export function describeFields(
  type: Type,
  { applied, drift }: ResourceRecord,
  { differences, inputs, action }: Assessment,
): FieldChange[] {
  const secrets = new Secrets([...inputs.secrets, ...(applied?.secrets ?? [])]);
  const real = drift && !drift.missing ? drift : undefined;
  const hidden = [
    ...inputs.secretConfig,
    ...(applied?.secretConfig ?? []),
    ...(real ? secretPaths(real.config, type.config, secrets) : []),
  ];
  const config = differences.map((difference) =>
    describe({ ...difference, replaces: difference.replaces && action === 'replace' }, hidden, []),
  );
  if (real === undefined || applied === undefined) return config;
  const hiddenOutputs = [...applied.secretOutputs, ...secretPaths(real.outputs, type.outputs, secrets)];
  return [
    ...config,
    ...diff(applied.outputs, real.outputs, type.outputs).map((difference) =>
      describe({ ...difference, replaces: false }, hiddenOutputs, ['outputs']),
    ),
  ];
}

function describe(
  { path, before, after, replaces, drift }: FieldDifference,
  hidden: Path[],
  prefix: Path,
): FieldChange {
  const outer = hidden.some((secret) => startsWith(path, secret));
  const show = (value: unknown): Json | undefined => {
    if (value === undefined || value === UNKNOWN) return value && KNOWN_AFTER_APPLY;
    if (outer) return MASK;
    const inner = hidden.filter((secret) => startsWith(secret, path)).map((secret) => secret.slice(path.length));
    return mapLeaves(maskAt(value, inner), (leaf) => (leaf === UNKNOWN ? KNOWN_AFTER_APPLY : leaf)) as Json;
  };
  const flags = Object.entries({
    unknown: hasUnknown(after),
    sensitive: isSecretAt(hidden, path),
    replaces,
    drift,
  }).filter(([, on]) => on);
  const values = Object.entries({ before: show(before), after: show(after) }).filter(
    ([, value]) => value !== undefined,
  );
  return {
    path: formatPath([...prefix, ...path]) || '(all)',
    ...Object.fromEntries(values),
    ...Object.fromEntries(flags),
  };
}
