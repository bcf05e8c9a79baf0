import { z } from 'zod';
import type { Plan } from '../src/engine/plan/draft.js';
import { planApply, planDestroy, planRepair } from '../src/engine/plan/plan.js';
import type { Problem } from '../src/engine/schema/resolved.js';
import { Shape } from '../src/engine/schema/shape.js';
import { describeProblem, validate } from '../src/engine/schema/validate.js';
import { InputError } from '../src/model/errors.js';
import { formatPath } from '../src/model/path.js';
import { isHarmless } from '../src/model/report.js';
import { isMap } from '../src/model/value.js';
import { hasWorker } from '../src/store/leases.js';
import type { View } from '../src/store/store.js';
import type { Services } from './services.js';

/** A workflow's input, as some client sent it. */
export interface Request {
  command: 'apply' | 'destroy' | 'repair';
  input: unknown;
}

const APPLY = z
  .object({
    manifests: z.array(z.unknown()),
    scope: z.string().optional(),
    prune: z.boolean().optional(),
    refresh: z.boolean().optional(),
  })
  .refine(({ prune, scope }) => !prune || scope !== undefined, '"prune" needs a "scope"');

const DESTROY = z
  .object({
    addresses: z.array(z.string()).optional(),
    all: z.literal(true).optional(),
    withDependents: z.boolean().optional(),
  })
  .refine(
    ({ addresses, all }) => (addresses === undefined) !== (all === undefined),
    'Give either "addresses" or "all": true',
  );

const REPAIR = z.object({
  repair: z.boolean().optional(),
  harmless: z.boolean().optional(),
  /** Who set the schedule that started it. */
  scheduledBy: z
    .string()
    .regex(/^\P{Cc}{1,500}$/u)
    .optional(),
});

/** The input of a `drift` workflow. */
export type DriftInput = z.output<typeof REPAIR>;

async function read<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
  usage: string,
): Promise<z.output<Schema>> {
  const problems: Problem[] = [];
  const { value } = await validate(input ?? {}, new Shape([schema]), { exact: true, problems });
  if (problems.length === 0) return value as z.output<Schema>;
  throw new InputError(
    problems.map((problem) => ({
      code: 'invalid-input',
      message: describeProblem(problem, 'The input'),
      path: formatPath(problem.path) || undefined,
      hint: `The input is ${usage}.`,
    })),
  );
}

export async function planRequest({ engine, readManifests }: Services, { command, input }: Request): Promise<Plan> {
  if (command === 'destroy')
    return planDestroy(engine, await read(DESTROY, input, '{ addresses: [address…] } or { all: true }'));
  if (command === 'repair') {
    const { scheduledBy } = await read(REPAIR, input, '{ repair?, harmless? }');
    if (scheduledBy !== undefined) await requireWorker(engine.store);
    return planRepair(engine);
  }
  // The manifests have a reader of their own, which gives each mistake its place.
  const manifests = isMap(input) ? input.manifests : undefined;
  const options = await read(
    APPLY,
    isMap(input) && Array.isArray(manifests) ? { ...input, manifests: [] } : input,
    '{ manifests: [manifest…], scope?, prune? }',
  );
  return planApply(engine, readManifests(manifests, options.scope), options);
}

/** A check that was left waiting must not spring a repair on whichever command next polls the queue. */
async function requireWorker(store: View): Promise<void> {
  if (hasWorker(await store.leases.alive())) return;
  throw new InputError({
    code: 'no-worker',
    message: 'This scheduled check was skipped, since no long-running worker serves the project.',
    hint: 'Start "holdfast worker".',
  });
}

function driftInput({ command, input }: Request): DriftInput {
  return command === 'repair' ? (Object(input) as DriftInput) : {};
}

export function starterOf(request: Request): string {
  const { scheduledBy } = driftInput(request);
  return typeof scheduledBy === 'string' ? `the schedule of ${scheduledBy}` : 'a Temporal client';
}

export function checkConsent(request: Request, { report }: Plan): void {
  if (driftInput(request).harmless !== true || isHarmless(report)) return;
  throw new InputError({
    code: 'confirmation-required',
    message: 'The repair would replace or delete something, so nothing was repaired.',
    hint: 'Look at "holdfast drift", then run "holdfast drift --repair".',
  });
}
