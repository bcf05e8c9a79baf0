import { Context } from '@temporalio/activity';
import { applyVerdict } from '../src/engine/plan/approval.js';
import { recordFindings } from '../src/engine/plan/findings.js';
import { hasEffect, stage, withFreshPlans } from '../src/engine/plan/stage.js';
import { finishRun } from '../src/engine/run/finish.js';
import { nextPage, type Page } from '../src/engine/run/rounds.js';
import type { PlanReport, RunReport } from '../src/model/report.js';
import type { Verdict } from '../src/model/verdict.js';
import { childOf, runAttributes, type Child } from './child.js';
import { fitPlan, fitRun } from './fit.js';
import { checkConsent, planRequest, starterOf, type Request } from './requests.js';
import { heartbeating, reporting, type Services } from './services.js';

export interface ChildPage extends Omit<Page, 'slots'> {
  slots: (Omit<Page['slots'][number], 'task'> & { child: Child })[];
}

export interface Staging {
  /** Absent when there is nothing to do. */
  run?: string;
  attributes?: Record<string, string>;
  unreadable: PlanReport['unreadable'];
}

interface RunActivities {
  makePlan: (request: Request) => Promise<PlanReport>;
  stage: (request: Request, id: string) => Promise<Staging>;
  awaitsApproval: (run: string) => Promise<boolean>;
  applyVerdict: (run: string, verdict: Verdict) => Promise<void>;
  nextPage: (run: string, from: number | undefined) => Promise<ChildPage>;
  /** In this process, which on a team's cluster is a sample of the whole. */
  callsUnderWay: () => Promise<number>;
  cancelRun: (run: string) => Promise<void>;
  finishRun: (run: string) => Promise<RunReport>;
}

export function runActivities(services: Services): RunActivities {
  const { engine } = services;

  async function planAndStage(request: Request, id: string): Promise<Staging> {
    const attributes = services.searchable ? runAttributes(engine.project.name, id) : undefined;
    // An earlier attempt may have staged it, and then been lost.
    if (await engine.store.runs.get(id)) return { run: id, attributes, unreadable: [] };
    const workflowId = Context.current().info.workflowExecution?.workflowId ?? id;
    const run = { id, workflowId, holder: null, startedBy: starterOf(request), concurrency: engine.concurrency };
    const { work, report } = await withFreshPlans(async () => {
      const plan = await planRequest(services, request);
      checkConsent(request, plan);
      if (hasEffect(plan)) await stage(engine, plan, run);
      return plan;
    });
    return { run: work.length > 0 ? id : undefined, attributes, unreadable: fitPlan(report).unreadable };
  }

  async function makePlan(request: Request): Promise<PlanReport> {
    const plan = await planRequest(services, request);
    if (request.command === 'repair') await recordFindings(engine, plan);
    return fitPlan(plan.report);
  }

  async function page(run: string, from: number | undefined): Promise<ChildPage> {
    const { slots, ...rest } = await nextPage(engine, run, from);
    return { ...rest, slots: slots.map(({ task, ...slot }) => ({ ...slot, child: childOf(services, task) })) };
  }

  async function finish(id: string): Promise<RunReport> {
    const report = await finishRun(engine, id);
    const run = engine.monitors.size > 0 ? await engine.store.runs.get(id) : undefined;
    for (const monitor of engine.monitors) if (run) monitor.runEnded?.(run, report);
    return fitRun(report);
  }

  return {
    makePlan: (request) => reporting(services, () => heartbeating(() => makePlan(request))),
    stage: (request, id) => reporting(services, () => heartbeating(() => planAndStage(request, id))),
    awaitsApproval: (run) =>
      reporting(services, async () => (await engine.store.runs.get(run))?.status === 'awaiting-approval'),
    applyVerdict: (run, verdict) => reporting(services, () => heartbeating(() => applyVerdict(engine, run, verdict))),
    nextPage: (run, from) => reporting(services, () => page(run, from)),
    callsUnderWay: () => Promise.resolve(engine.running.size),
    cancelRun: (run) => reporting(services, () => engine.store.runs.cancel(run)),
    finishRun: (run) => reporting(services, () => finish(run)),
  };
}
