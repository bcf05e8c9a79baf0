import type { Ending } from '../model/report.js';
import { flag, type Scope } from './scope.js';
import type { Tables } from './tables.js';

export interface Run {
  /** The workflow id, for a run that was staged by a command. Other clients may reuse those, so theirs is the run id. */
  id: string;
  workflowId: string;
  /** `apply`, `destroy`, `retry` or `repair`. */
  command: string;
  status: 'awaiting-approval' | 'running' | 'cancelling' | Ending;
  /** The lease of the command that waits for it. A run that some other client started has none. */
  holder: string | null;
  startedBy: string;
  concurrency: number;
  startedAt: number;
  endedAt: number | null;
  /** It is meant to outlive its command. */
  detached: boolean;
  /** What git had checked out where it was started. */
  commit: string | null;
  /** Who approved or rejected it. */
  decidedBy: string | null;
  decidedAt: number | null;
  /** Theirs, or why the plan was stale. */
  reason: string | null;
}

export type RunStart = Pick<Run, 'id' | 'workflowId' | 'command' | 'holder' | 'startedBy' | 'concurrency'> &
  Partial<Pick<Run, 'status' | 'detached' | 'commit'>>;

const OPEN = ['awaiting-approval', 'running', 'cancelling'];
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
    detached: row.detached === 1,
    commit: row.git_commit,
    decidedBy: row.decided_by,
    decidedAt: row.decided_at,
    reason: row.reason,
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

  async add(run: RunStart): Promise<void> {
    const { id, workflowId, command, holder, startedBy, concurrency, status = 'running' } = run;
    const { db, project } = this.#scope;
    await db
      .insertInto('holdfast_runs')
      .values({
        project,
        id,
        workflow_id: workflowId,
        command,
        status,
        holder,
        started_by: startedBy,
        concurrency,
        started_at: Date.now(),
        ended_at: null,
        detached: flag(run.detached ?? false),
        git_commit: run.commit ?? null,
      })
      .execute();
  }

  async setHolder(id: string, holder: string): Promise<void> {
    await this.#updateOpen(id).set({ holder }).execute();
  }

  /** `holder` lets go of the run, if it has it, and leaves it to go on. */
  async detach(id: string, holder: string): Promise<void> {
    await this.#updateOpen(id).where('holder', '=', holder).set({ holder: null, detached: 1 }).execute();
  }

  /** It no longer awaits approval. */
  async decide(id: string, by: string, reason: string | null): Promise<void> {
    await this.#updateOpen(id).set({ status: 'running', decided_by: by, decided_at: Date.now(), reason }).execute();
  }

  /** From now on the run starts nothing new. */
  async cancel(id: string): Promise<void> {
    await this.#updateOpen(id).set({ status: 'cancelling' }).execute();
  }

  async end(id: string, status: Ending): Promise<void> {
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
