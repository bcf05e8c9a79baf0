// The start of bare Node, which commands that only read are measured against.
import { measure } from '../measure.mjs';

export function open(cwd) {
  const start = () => measure([process.execPath, '-e', ''], { cwd });
  return { help: start, list: start, get: start };
}
