import { createHash } from 'node:crypto';
import { ConfigError } from 'holdfast';

/** The tag, or metadata key, by which a create that runs again knows its own object. */
export const MARKER = 'holdfast-created-by';

interface Create {
  idempotencyKey: string;
  adopt: boolean;
}

/** A hash, because each service allows other characters in a tag. */
export function markerOf({ idempotencyKey }: Create): Record<typeof MARKER, string> {
  return { [MARKER]: createHash('sha256').update(idempotencyKey).digest('hex').slice(0, 32) };
}

/** Refuses an object that exists, unless this very create made it or may adopt it. */
export function assertOurs(create: Create, what: string, tags: Record<string, string>, field = 'name'): void {
  if (create.adopt || tags[MARKER] === markerOf(create)[MARKER]) return;
  throw new ConfigError(`${what} already exists, and this resource did not create it.`, {
    field,
    hint: `Choose another ${field}, or take it over with "holdfast import" or "lifecycle: { adopt: true }".`,
  });
}
