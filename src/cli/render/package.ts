import { clean, dim } from '../terminal.js';
import { table } from './table.js';
import { indent } from './text.js';

export function renderPackage({
  key,
  provides,
  sha256,
}: {
  key: string;
  provides: string[];
  sha256?: string;
}): string[] {
  const rows = [
    [dim('Signed by'), key],
    ...(sha256 === undefined ? [] : [[dim('SHA-256'), sha256]]),
    ...provides.map((name, index) => [index === 0 ? dim('Provides') : '', clean(name)]),
  ];
  return indent(table(rows));
}
