import { labelled } from './table.js';
import { indent } from './text.js';

export function renderPackage(facts: { key: string; provides: string[]; sha256?: string }): string[] {
  return indent(labelled({ 'Signed by': facts.key, 'SHA-256': facts.sha256, Provides: facts.provides }));
}
