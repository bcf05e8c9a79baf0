import type { Address } from '../../model/address.js';
import type { ResourceResult } from '../../model/report.js';
import type { Event } from '../../store/events.js';

/** A lifecycle call that is running, or waits for its next attempt. */
export interface Activity {
  action: ResourceResult['action'];
  attempt: number;
  since: number;
  waiting: boolean;
  progress?: string;
  lastError?: string;
}

type Ending = 'done' | 'failed' | 'blocked';

/** Where a run stands, by its events. */
export class Tally {
  readonly active = new Map<Address, Activity>();
  readonly #endings = new Map<Address, Ending>();
  readonly #counts: Record<Ending, number> = { done: 0, failed: 0, blocked: 0 };
  /** Grows as subresources and propagation add to the run. */
  readonly #known = new Set<Address>();

  expect(addresses: Address[]): void {
    for (const address of addresses) this.#known.add(address);
  }

  get counts(): Record<Ending | 'total', number> {
    return { ...this.#counts, total: this.#known.size };
  }

  add({ address, kind, action = 'update', attempt = 1, at, message, error }: Event): void {
    const before = this.active.get(address);
    switch (kind) {
      case 'start':
        this.#end(address, undefined);
        this.active.set(address, {
          action,
          attempt,
          since: before?.since ?? at,
          waiting: false,
          lastError: before?.lastError,
        });
        break;
      case 'retry':
        if (before) Object.assign(before, { waiting: true, progress: undefined, lastError: error?.message });
        break;
      case 'progress':
        if (before) before.progress = message;
        break;
      case 'done':
      case 'failed':
      case 'blocked':
        this.active.delete(address);
        this.#end(address, kind);
        break;
      default:
    }
  }

  #end(address: Address, ending: Ending | undefined): void {
    const earlier = this.#endings.get(address);
    this.#known.add(address);
    if (earlier) this.#counts[earlier]--;
    if (ending) this.#counts[ending]++;
    if (ending) this.#endings.set(address, ending);
    else this.#endings.delete(address);
  }
}
