// A provider plans from a proposal: the config, with what the provider computed earlier kept where the config is silent.
import { identical } from '../../model/cty/order.js';
import { childrenOf, containsUnknown, nullValue, objectValue, type CtyValue } from '../../model/cty/value.js';
import { partAt } from '../cty/parts.js';
import { collect } from './config.js';
import { isSingle, type Field, type Nested } from './schema.js';

export function propose(prior: CtyValue, config: CtyValue, fields: Field[]): CtyValue {
  if (prior.kind === 'null' || config.kind !== 'object') return config;
  return objectValue(
    fields.map(
      (field) => [field.name, proposeField(partAt(prior, field.name), partAt(config, field.name), field)] as const,
    ),
  );
}

function proposeField(prior: CtyValue, config: CtyValue, field: Field): CtyValue {
  if (config.kind === 'null')
    return field.computed && !(field.optional && wasConfigured(prior, field)) ? prior : config;
  if ('type' in field || config.kind === 'unknown') return config;
  if (isSingle(field)) return propose(prior, config, field.fields);
  const unmatched = new Set(childrenOf(prior).map(([, part]) => part));
  const earlier = (step: string | number, part: CtyValue): CtyValue =>
    field.nesting === 'set' ? takeMatch(unmatched, part, field) : partAt(prior, step);
  return collect(
    field,
    childrenOf(config).map(([step, part]) => [step, propose(earlier(step, part), part, field.fields)]),
  );
}

/** A nested value with a part that only a config can set came from a config, and goes when that drops it. */
function wasConfigured(value: CtyValue, field: Field): boolean {
  if ('type' in field) return false;
  const objects = isSingle(field) ? [value] : childrenOf(value).map(([, part]) => part);
  return objects.some((object) =>
    field.fields.some((inner) => {
      const part = partAt(object, inner.name);
      return part.kind !== 'null' && (!inner.computed || wasConfigured(part, inner));
    }),
  );
}

/** The members of a set have no keys. One is the same as before if only what the provider computed tells them apart. */
function takeMatch(candidates: Set<CtyValue>, config: CtyValue, { fields }: Nested): CtyValue {
  for (const candidate of containsUnknown(config) ? [] : candidates) {
    if (!identical(propose(candidate, config, fields), candidate)) continue;
    candidates.delete(candidate);
    return candidate;
  }
  return nullValue();
}
