import { createHash } from 'node:crypto';
import { listSome } from '../../model/diagnostic.js';
import { rulesAt } from '../../model/diff.js';
import { HoldfastError } from '../../model/errors.js';
import type { ObjectLocation } from '../../model/record.js';
import { canonicalJson, getAt } from '../../model/value.js';
import type { Env, Prepared } from '../inputs.js';
import type { Type } from '../types.js';

// Under another PGHOST or AWS_REGION every object would seem gone: it would be made again there, and lost here.

export function locationIn(
  { provider, config }: Type,
  { inputs, envFields }: Prepared,
  env: Env,
): ObjectLocation | undefined {
  const digests = [
    ...envFields
      .filter(({ path }) => rulesAt(config, path).immutable)
      .map(({ name, path }) => [name, digest(getAt(inputs.config, path))] as const),
    ...(provider.locationVariables?.(inputs.config) ?? []).map((name) => [name, digest(env[name] ?? '')] as const),
  ];
  return digests.length > 0 ? Object.fromEntries(digests) : undefined;
}

function digest(value: unknown): string {
  return createHash('sha256')
    .update(canonicalJson(value ?? null))
    .digest('base64url')
    .slice(0, 22);
}

/** The variables that lead somewhere else now than they did. */
export function movedVariables(then: ObjectLocation = {}, now: ObjectLocation = {}): string[] {
  return Object.keys(then).filter((name) => Object.hasOwn(now, name) && now[name] !== then[name]);
}

export function otherLocation(variables: string[], addresses: string[]): HoldfastError {
  return new HoldfastError(
    'location-changed',
    `${listSome(addresses)} ${addresses.length > 1 ? 'were' : 'was'} made with another value of ${listSome(variables)}, which says where objects live.`,
    { hint: 'Set it back. If the new value leads to the same objects, run "holdfast apply --same-objects".' },
  );
}
