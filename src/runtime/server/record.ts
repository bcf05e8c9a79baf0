import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { replaceWhole } from '../../store/whole-file.js';
import type { Ports } from './launch.js';

const RECORD = 'temporal.json';
export const LOG = 'temporal.log';

/** What is known of the last server of a state folder. It outlives the server, so that the next gets the same ports. */
export interface ServerRecord extends Ports {
  version: string;
  /** For people. Holdfast never signals these, since they may by now be other processes. */
  pid: number;
  supervisorPid: number;
  /** How to reach the supervisor. It is gone after an orderly end. */
  control?: {
    port: number;
    /** What the supervisor greets with. */
    id: string;
    /** The real path of its state folder. A copy of that folder must not claim the same server. */
    folder: string;
  };
}

/** A record that is missing or damaged counts as none. */
export function readRecord(folder: string): ServerRecord | undefined {
  try {
    const record = JSON.parse(readFileSync(join(folder, RECORD), 'utf8')) as ServerRecord;
    const ports = [record.port, record.uiPort, ...(record.control ? [record.control.port] : [])];
    return ports.every((port) => Number.isInteger(port) && port > 0 && port < 65_536) ? record : undefined;
  } catch {
    return undefined;
  }
}

/** Only the holder of the folder's lock calls this. */
export function writeRecord(folder: string, record: ServerRecord): void {
  replaceWhole(join(folder, RECORD), `${JSON.stringify(record, undefined, 2)}\n`);
}
