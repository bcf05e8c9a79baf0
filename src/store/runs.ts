import type { RunReport } from '../model/report.js';
import type { Scope } from './scope.js';
import type { Tables } from './tables.js';

export interface Run {
  /** The workflow id, for a run that was staged by a command. Other clients may reuse those, so theirs is the run id. */
  id: string;
  workflowId: string;
  /** `apply`, `destroy`, `retry` or `repair`. */
  command: string;
  status: 'running' | 'cancelling' | RunReport['status'];
  /** The lease of the command that waits for it. A run that some other client started has none. */
  holder: string | null;
  startedBy: string;
  concurrency: number;
  startedAt: number;
  endedAt: number | null;
}

const OPEN = ['running', 'cancelling'];
const KEPT_RUNS = 1000;

function toRun(row: Tables['holdfast_runs']): Run {
  const { id, command, holder, concurrency } = row;
  const status = row.status as Run['status'];
  return {
    id,
    workflowId: row.workflow_id,
    command,
    status,
    holder,
    startedBy: row.started_by,
    concurrency,
    startedAt: row.started_at,
    endedAt: row.ended_at,
  };
}

export class Runs {
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  async get(id: string): Promise<Run | undefined> {
    return (await this.#rows().where('id', '=', id).execute()).map(toRun)[0];
  }

  /** Oldest first. */
  async open(): Promise<Run[]> {
    return (await this.#rows().where('status', 'in', OPEN).orderBy('started_at').execute()).map(toRun);
  }

  /** Newest first. */
  async latest(count: number): Promise<Run[]> {
    return (await this.#rows().orderBy('started_at', 'desc').limit(count).execute()).map(toRun);
  }

  async add({
    id,
    workflowId,
    command,
    holder,
    startedBy,
    concurrency,
  }: Omit<Run, 'status' | 'startedAt' | 'endedAt'>): Promise<void> {
    const { db, project } = this.#scope;
    await db
      .insertInto('holdfast_runs')
      .values({
        project,
        id,
        workflow_id: workflowId,
        command,
        status: 'running',
        holder,
        started_by: startedBy,
        concurrency,
        started_at: Date.now(),
        ended_at: null,
      })
      .execute();
  }

  async setHolder(id: string, holder: string): Promise<void> {
    await this.#updateOpen(id).set({ holder }).execute();
  }

  /** From now on the run starts nothing new. */
  async cancel(id: string): Promise<void> {
    await this.#updateOpen(id).set({ status: 'cancelling' }).execute();
  }

  async end(id: string, status: RunReport['status']): Promise<void> {
    await this.#updateOpen(id).set({ status, ended_at: Date.now() }).execute();
  }

  /** Drops the oldest ended runs, with their work lists, and returns their ids. */
  async trim(): Promise<string[]> {
    const { db, project } = this.#scope;
    const old = await this.#rows()
      .where('status', 'not in', OPEN)
      .orderBy('started_at', 'desc')
      .limit(10)
      .offset(KEPT_RUNS)
      .execute();
    for (const { id } of old) {
      await db.deleteFrom('holdfast_runs').where('project', '=', project).where('id', '=', id).execute();
      await db.deleteFrom('holdfast_work').where('project', '=', project).where('run', '=', id).execute();
    }
    return old.map((run) => run.id);
  }

  #rows() {
    return this.#scope.db.selectFrom('holdfast_runs').selectAll().where('project', '=', this.#scope.project);
  }

  #updateOpen(id: string) {
    const { db, project } = this.#scope;
    return db
      .updateTable('holdfast_runs')
      .where('project', '=', project)
      .where('id', '=', id)
      .where('status', 'in', OPEN);
  }
}
