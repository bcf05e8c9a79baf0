import type { Address } from '../model/address.js';
import type { CallVerb, Failure } from '../model/record.js';
import type { RunReport } from '../model/report.js';
import type { EventBody } from '../store/events.js';
import type { Run } from '../store/runs.js';

/** One attempt at a lifecycle call. */
export interface CallStart {
  address: Address;
  run: string;
  verb: CallVerb;
  attempt: number;
  startedAt: number;
}

export interface CallEnd {
  /** After `retried` another attempt follows. One that was `interrupted` recorded nothing, and is made again. */
  outcome: 'succeeded' | 'retried' | 'failed' | 'interrupted';
  error?: Failure;
}

/** Hears of what this process does, for logs, metrics and traces. All that it is told is masked. It must not throw. */
export interface Monitor {
  callBegan?(call: CallStart): void;
  callLogged?(call: CallStart, line: EventBody): void;
  callEnded?(call: CallStart, end: CallEnd): void;
  runEnded?(run: Run, report: RunReport): void;
}
