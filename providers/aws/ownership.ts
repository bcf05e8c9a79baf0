import { createHash } from 'node:crypto';
import { ConfigError, z } from 'holdfast';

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

export const pendingMarker = z.string().optional().describe('Set only after a create that did not finish.');

/**
 * Precedes the request that makes the object. If its reply is lost and no later attempt gets through, the delete that
 * follows can still tell by the marker whether the object is this create's.
 */
export function recordIntent(
  create: Create & { checkpoint: (outputs: { pending_marker: string }) => Promise<void> },
): Promise<void> {
  return create.checkpoint({ pending_marker: markerOf(create)[MARKER] });
}

/** Whether the create that left these outputs made the object with these tags. */
export function wasIntended(outputs: { pending_marker?: string | undefined }, tags: Record<string, string>): boolean {
  return outputs.pending_marker !== undefined && tags[MARKER] === outputs.pending_marker;
}

export const createdAt = z
  .string()
  .describe('When it was created, in ISO 8601. This tells it from others of its name.');

interface Dated {
  outputs: { created_at: string };
}

/** What was found under the name, unless it has taken the place of the object on record. */
export function ifOurs<Found extends Dated>(found: Found | undefined, { outputs }: Dated): Found | undefined {
  return found?.outputs.created_at === outputs.created_at ? found : undefined;
}

/** Whether a delete may take what was found under the name. Its outputs may be only a checkpoint. */
export function mayDelete(
  found: Dated & { tags: Record<string, string> },
  outputs: { name?: string; created_at?: string; pending_marker?: string | undefined },
): boolean {
  if (outputs.created_at !== undefined) return outputs.created_at === found.outputs.created_at;
  return outputs.name !== undefined || wasIntended(outputs, found.tags);
}
