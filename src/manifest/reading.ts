import type { Address } from '../model/address.js';
import type { Path } from '../model/path.js';
import type { Local } from './local.js';
import type { Mistake, Node } from './tree.js';

/** What the readers of one manifest's parts need. */
export interface Reading {
  report(mistake: Mistake, at: number, path: Path): void;
  /** Reports `mistake` only if `address` turns out to be declared, in any file. */
  reportIfDeclared(address: Address, mistake: Mistake, at: number, path: Path): void;
  /** Absent when the manifest did not come from this machine. */
  local: Local | undefined;
}

/** Reports a value, unless the parser has done so already. */
export function refuse(reading: Reading, node: Node, path: Path, mistake: Mistake): void {
  if (node.kind !== 'invalid') reading.report(mistake, node.at, path);
}

/** Text for a message: short, on one line, and without anything that a terminal would act on. */
export function quote(text: string): string {
  const shown = JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}…` : text);
  return shown.replace(/[\p{Cc}\p{Cf}]/gu, (char) => `\\u{${(char.codePointAt(0) ?? 0).toString(16)}}`);
}
