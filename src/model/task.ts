import type { Address } from './address.js';
import type { CallVerb, Failure, Goal, State } from './record.js';

// What workflows and activities say to each other. It is written to histories, so it holds no config or outputs.

/** The input of a resource's workflow. */
export interface Task {
  run: string;
  address: Address;
  goal: Goal;
  /** A call in flight waits for it, so it goes on when the run is cancelled. */
  essential?: true;
}

/** Where a resource stands when its workflow ends. */
export interface Outcome {
  state: State | 'deleted';
  error?: Failure;
}

/** What a resource's workflow does next. */
export type Step<Other = Task> =
  { kind: 'wait'; for: Other[] } | { kind: 'call'; verb: CallVerb } | { kind: 'done'; outcome: Outcome };
