import { answer } from './activities.js';

/** Reads real objects for a plan that is being made elsewhere. Its input and result are sealed with the store's key. */
export function readForPlan(sealed: unknown): Promise<string | null> {
  return answer.executeWithOptions({ summary: 'read the real objects' }, [sealed]);
}
