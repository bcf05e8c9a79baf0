import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Diagnostic } from '../../model/diagnostic.js';
import type { Planner } from '../../model/planner.js';

/** Warns of each root module that Terraform has applied and of which Holdfast has no record. */
export function statesNotImported(
  roots: ReadonlyMap<string, ReadonlyMap<string, string>>,
  stored: Planner['stored'],
  shown: (path: string) => string,
): Diagnostic[] {
  const known = new Set(Array.from(stored.values(), ({ source }) => source));
  return [...roots].flatMap(([folder, files]) => {
    const state = join(folder, 'terraform.tfstate');
    if ([...files.values()].some((source) => known.has(source)) || !hasObjects(state)) return [];
    const message =
      'Terraform has objects here that Holdfast does not know, so an apply would create them again. Take them over with "holdfast terraform import-state".';
    return [{ code: 'state-not-imported', message, file: shown(state) }];
  });
}

function hasObjects(state: string): boolean {
  try {
    return /"mode":\s*"managed"/.test(readFileSync(state, 'utf8'));
  } catch {
    // Most folders have no state, and one that cannot be read must not stop a plan.
    return false;
  }
}
