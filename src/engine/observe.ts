import { diff, overlay } from '../model/diff.js';
import { parseDuration } from '../model/duration.js';
import { TimeoutError } from '../model/errors.js';
import { formatPath, overlaps } from '../model/path.js';
import type { Applied, Drift, Failure, ResourceRecord } from '../model/record.js';
import { equal, getAt, setAt, type Json, type JsonObject } from '../model/value.js';
import type { Call } from './call/call.js';
import { callDirectly, type DirectHost } from './call/direct.js';
import { retryDelay } from './call/failure.js';
import { callRead } from './call/lifecycle.js';
import type { Type } from './types.js';

const READ_ATTEMPTS = 3;
const FIRST_DELAY_MS = 200;
const LONGEST_DELAY_MS = 5000;

export function isReadable({ definition }: Type): boolean {
  return definition.onRead !== undefined || definition.readBatch !== undefined;
}

/**
 * Makes a call that changes nothing, outside any workflow, and so with attempts of its own: a few quick ones, since
 * someone is waiting for the plan. `again` may ask for another after a success.
 */
export function readNow<Result>(
  engine: DirectHost,
  type: Type,
  record: Pick<ResourceRecord, 'address' | 'declaration'>,
  read: (call: Call) => Promise<Result>,
  again: (result: Result) => boolean = () => false,
): Promise<{ result: Result } | { error: Failure }> {
  // Planning changes nothing, so what a read logs is not stored.
  return callDirectly(engine, type, record, read, {
    afterSuccess: (result, attempt) => (again(result) ? Math.min(FIRST_DELAY_MS * attempt, 1000) : undefined),
    afterFailure(thrown, failures) {
      const delay = thrown instanceof TimeoutError ? undefined : retryDelay(thrown, failures, FIRST_DELAY_MS);
      return delay !== undefined && delay <= LONGEST_DELAY_MS && failures < READ_ATTEMPTS ? delay : undefined;
    },
  });
}

export type Observation = { drift: Drift | undefined; warnings: string[]; privateState?: Json } | { error: Failure };

/** Compares a record's object with the real one. */
export async function observe(
  engine: DirectHost,
  type: Type,
  record: ResourceRecord,
  applied: Applied,
): Promise<Observation> {
  const visibleAt = applied.createdAt + (parseDuration(type.definition.visibleWithin ?? 0) ?? 0);
  const read = await readNow(
    engine,
    type,
    record,
    async (call) => {
      const found = await callRead(call, applied);
      return found && { ...found, privateState: call.privateState };
    },
    (found) => found === undefined && Date.now() < visibleAt,
  );
  if ('error' in read) return read;
  if (read.result === undefined) return { drift: { missing: true }, warnings: [] };

  const warnings: string[] = [];
  let config = realConfig(type, applied, read.result.config);
  for (const { path, immutable, before, after } of diff(applied.config, config, type.config)) {
    const ignored = record.declaration.lifecycle.ignore?.some((one) => overlaps(one, path)) === true;
    const stubborn = applied.stubborn !== undefined && equal(getAt(applied.stubborn, path), after);
    if (ignored || immutable || stubborn) config = setAt(config, path, before) as JsonObject;
    if (ignored) continue;
    if (immutable)
      warnings.push(
        `${formatPath(path)} was changed outside Holdfast, and is immutable. Update the manifest and import it again, or use --replace.`,
      );
    else if (stubborn) warnings.push(stubbornWarning(formatPath(path)));
  }
  const outputs = { ...applied.outputs, ...read.result.outputs };
  const same =
    diff(applied.config, config, type.config).length === 0 && diff(applied.outputs, outputs, type.outputs).length === 0;
  // What is only warned of is not updated, and may be the very thing that the provider objects to.
  const outdated = warnings.length === 0 ? read.result.outdated : undefined;
  const drift = same && outdated === undefined ? undefined : { config, outputs, outdated };
  return { drift, warnings, privateState: read.result.privateState };
}

export function realConfig(type: Type, applied: Pick<Applied, 'config'>, found: JsonObject): JsonObject {
  return overlay(applied.config, found, type.config) as JsonObject;
}

export function stubbornWarning(field: string): string {
  return `${field} still differed right after an update, so it is not updated again. Write it as the remote system does, or add it to lifecycle.ignore.`;
}
