import { z } from 'holdfast';

/** The server would cut a longer name short without a word. */
export const nameField = z
  .string()
  .min(1)
  .refine((name) => Buffer.byteLength(name) <= 63, 'A PostgreSQL name has at most 63 bytes.')
  .refine((name) => !name.includes('\0'), 'Remove the NUL character.');

// Statements that define objects take no parameters. `pg` has these two, but importing them would load all of it.
export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function literal(text: string): string {
  return `E'${text.replace(/['\\]/g, '$&$&')}'`;
}
