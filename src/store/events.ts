import type { Address } from '../model/address.js';
import type { Failure } from '../model/record.js';
import type { ResourceResult } from '../model/report.js';
import type { Json } from '../model/value.js';
import { inBatches, unseal, type Scope } from './table.js';

/** One line of a resource's log. Its texts are masked before they get here. */
export interface EventBody {
  /**
   * - `start`: an attempt at `action` begins. `retry`: it failed with `error`, and another will follow.
   * - `done`: `action` succeeded. `failed`, `blocked`: work has stopped with `error`.
   * - `progress` and `log` come from the provider, `note` from the engine.
   */
  kind: 'start' | 'retry' | 'done' | 'failed' | 'blocked' | 'progress' | 'log' | 'note';
  level: 'debug' | 'info' | 'warn' | 'error';
  message: string;
  action?: ResourceResult['action'];
  attempt?: number;
  error?: Failure;
  fields?: Json;
}

export interface NewEvent extends EventBody {
  address: Address;
  run: string | null;
}

export interface Event extends NewEvent {
  id: number;
  at: number;
}

export class Events {
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  async add(events: readonly (NewEvent & { at?: number })[]): Promise<void> {
    const { db, project, cipher } = this.#scope;
    const rows = events.map(({ address, run, at = Date.now(), ...body }) => ({
      project,
      address,
      run,
      at,
      body: cipher.seal('event', body),
    }));
    await inBatches(rows, (batch) => db.insertInto('holdfast_events').values(batch).execute());
  }

  /** Oldest first, from the event after `afterId`. */
  async read(filter: { address?: Address; run?: string; afterId?: number; limit?: number }): Promise<Event[]> {
    const { db, project, cipher } = this.#scope;
    let query = db
      .selectFrom('holdfast_events')
      .select(['id', 'run', 'address', 'at', 'body'])
      .where('project', '=', project);
    if (filter.address !== undefined) query = query.where('address', '=', filter.address);
    if (filter.run !== undefined) query = query.where('run', '=', filter.run);
    if (filter.limit !== undefined) query = query.limit(filter.limit);
    const rows = await query
      .where('id', '>', filter.afterId ?? 0)
      .orderBy('id')
      .execute();
    return rows.map(({ body, ...row }) => ({ ...row, ...(unseal(cipher, 'event', body) as EventBody) }));
  }

  async move(from: Address, to: Address): Promise<void> {
    const { db, project } = this.#scope;
    await db
      .updateTable('holdfast_events')
      .set({ address: to })
      .where('project', '=', project)
      .where('address', '=', from)
      .execute();
  }

  async removeOfRuns(runs: readonly string[]): Promise<void> {
    const { db, project } = this.#scope;
    await inBatches(runs, (batch) =>
      db.deleteFrom('holdfast_events').where('project', '=', project).where('run', 'in', batch).execute(),
    );
  }
}
