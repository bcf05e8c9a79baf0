import { hostname, userInfo } from 'node:os';
import type { Client } from '@temporalio/client';
import type { Engine } from '../engine/engine.js';
import type { Plan } from '../engine/plan/draft.js';
import { hasEffect, stage, withFreshPlans } from '../engine/plan/stage.js';
import { reportOn } from '../engine/run/finish.js';
import { nothingToDo, withUnreadable, type RunReport } from '../model/report.js';
import type { Run } from '../store/runs.js';
import type { DriveOptions } from './drive.js';
import { newRunId } from './names.js';
import { unattendedRuns } from './runs.js';
import type { Session } from './session.js';
import type { Settings } from './settings.js';

export type RunOptions = Omit<DriveOptions, 'notify'>;

/** Carries out plans. Temporal is not loaded, let alone started, until one of them has work. */
export class Runner {
  #session: Promise<Session> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly engine: Engine,
    private readonly options: { notify: (line: string) => void; client?: Client },
  ) {}

  /** Does exactly what the plan says, or throws `InputError` (`stale-plan`) with nothing changed. */
  async execute(plan: Plan, options: RunOptions = {}): Promise<RunReport> {
    const { engine } = this;
    const id = newRunId(engine.project.name, plan.command);
    // Temporal comes first, so that nothing is staged when it cannot be reached.
    if (plan.work.length > 0) await this.#connect();
    if (options.signal?.aborted) return { ...nothingToDo(), status: 'cancelled' };
    if (hasEffect(plan))
      await stage(engine, plan, {
        id,
        workflowId: id,
        holder: engine.id,
        startedBy: whoAmI(),
        concurrency: engine.concurrency,
      });
    const run = await engine.store.runs.get(id);
    return withUnreadable(run ? await this.#drive(run, options) : nothingToDo(), plan.report.unreadable);
  }

  /** Plans and executes, and plans afresh when another run gets in between. For plans that nobody has to approve. */
  executeFresh(makePlan: () => Promise<Plan>, options: RunOptions = {}): Promise<RunReport> {
    return withFreshPlans(async () => this.execute(await makePlan(), options));
  }

  /** To be called before planning a change: records the calls that interrupted runs had in flight, and cancels the rest. */
  async settleInterrupted(): Promise<void> {
    const found: Run[] = [];
    for (const { run, interrupted } of await unattendedRuns(this.engine.store)) {
      const { runningWorkflow } = await import('./drive.js');
      if (interrupted || (await runningWorkflow(await this.#connect(), run)) === undefined) found.push(run);
    }
    // All are cancelled before a worker starts, since it would take up every open workflow.
    for (const run of found) {
      this.options.notify(
        `Found the interrupted run ${run.workflowId}. Settling the calls that it had in flight, and cancelling the rest.`,
      );
      await this.engine.store.runs.cancel(run.id);
    }
    for (const run of found) await this.#takeOver(run, {});
  }

  /** Finishes, as they were planned, the runs that no command waits for. */
  async resume(options: RunOptions = {}): Promise<RunReport[]> {
    const reports: RunReport[] = [];
    for (const { run } of await unattendedRuns(this.engine.store)) reports.push(await this.#takeOver(run, options));
    return reports;
  }

  /** Cancels open runs, and waits for their calls in flight. */
  async cancel(runs: Run[], { onStart }: Pick<RunOptions, 'onStart'> = {}): Promise<RunReport[]> {
    for (const run of runs) await this.engine.store.runs.cancel(run.id);
    const reports: RunReport[] = [];
    for (const run of runs) {
      const abort = new AbortController();
      const started: RunOptions['onStart'] = (...args) => {
        onStart?.(...args);
        abort.abort();
      };
      reports.push(await this.#drive(run, { signal: abort.signal, onStart: started }));
    }
    return reports;
  }

  /** Waits for the calls in flight in this process. It does not close the engine. */
  async close(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await (await session?.catch(() => undefined))?.close();
  }

  async #takeOver(run: Run, options: RunOptions): Promise<RunReport> {
    await this.#connect();
    await this.engine.store.runs.setHolder(run.id, this.engine.id);
    return this.#drive(run, options);
  }

  async #drive(run: Run, options: RunOptions): Promise<RunReport> {
    const { drive } = await import('./drive.js');
    await drive(await this.#connect(), this.engine, run, { ...options, notify: this.options.notify });
    return reportOn(this.engine.store, run.id);
  }

  async #connect(): Promise<Session> {
    const { settings, engine, options } = this;
    try {
      return await (this.#session ??= import('./session.js').then(({ Session }) =>
        Session.open({ settings, engine, role: 'command', ...options }),
      ));
    } catch (error) {
      this.#session = undefined;
      throw error;
    }
  }
}

function whoAmI(): string {
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    // A container's user may have no entry in the password file.
    return hostname();
  }
}
