import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import type { Engine } from '../engine/engine.js';
import type { Plan } from '../engine/plan/draft.js';
import type { ApplyOptions } from '../engine/plan/plan.js';
import { reasonOf } from '../manifest/files.js';
import { InputError } from '../model/errors.js';
import { version } from './version.js';

// A saved plan is JSON: a header in the clear, and the plan encrypted with the store's key. The header is the
// cipher's label, so that neither part can be changed alone.

const FORMAT = 1;
const OPENING = /^\s*\{\s*"holdfast_plan"\s*:/;

interface Header {
  holdfast_plan: number;
  holdfast: string;
  project: string;
  key: string;
}

function headerFor({ project, store }: Engine): Header {
  return { holdfast_plan: FORMAT, holdfast: version, project: project.name, key: store.cipher.fingerprint };
}

function refusal(file: string, code: string, message: string, hint = 'Plan again with --out.'): InputError {
  return new InputError({ code, message, file, hint });
}

/** The saved plan that the paths name, if they name one. It stands alone, since what it does is settled. */
export function savedPlanAmong(paths: string[], options: ApplyOptions): string | undefined {
  const file = paths.find(isSavedPlan);
  const { refresh, ...others } = options;
  const alone = paths.length === 1 && refresh !== false && !Object.values(others).some(Boolean);
  if (file === undefined || alone) return file;
  const hint = 'Give those to "holdfast plan --out", and the saved plan alone to this command.';
  throw refusal(file, 'invalid-option', 'A saved plan takes no other paths, and no flags that select.', hint);
}

/** The name counts too, so that a plan that was cut to nothing is not taken for an empty manifest. */
function isSavedPlan(path: string): boolean {
  try {
    if (!statSync(path).isFile()) return false;
    if (/\.(?:hf)?plan$/i.test(path)) return true;
    const [descriptor, start] = [openSync(path, 'r'), Buffer.alloc(64)];
    try {
      return OPENING.test(start.toString('utf8', 0, readSync(descriptor, start)));
    } finally {
      closeSync(descriptor);
    }
  } catch {
    // Loading it as a manifest says what is wrong.
    return false;
  }
}

export async function savePlan(file: string, engine: Engine, plan: Plan): Promise<void> {
  if (/\.(?:ya?ml|json|tf|toml)$/i.test(file) && !isSavedPlan(file) && statSync(file, { throwIfNoEntry: false })?.size)
    throw refusal(
      file,
      'file-exists',
      'This file is no saved plan, and would be overwritten.',
      'Give --out another name.',
    );
  const header = headerFor(engine);
  const sealed = engine.store.cipher.seal(JSON.stringify(header), plan).toString('base64');
  await writeFile(file, `${JSON.stringify({ ...header, plan: sealed }, null, 2)}\n`, { mode: 0o600 }).catch(
    (error: unknown) => {
      const hint = 'Check that its folder exists, and that you may write to it.';
      throw refusal(file, 'file-unwritable', `The plan cannot be written: ${reasonOf(error)}.`, hint);
    },
  );
}

export async function loadPlan(file: string, engine: Engine): Promise<Plan> {
  const damaged = refusal(file, 'plan-damaged', 'This saved plan is damaged, or is no saved plan.');
  const text = await readFile(file, 'utf8').catch((error: unknown) => {
    throw refusal(file, 'file-unreadable', `This cannot be read: ${reasonOf(error)}.`, 'Check its permissions.');
  });
  const [found, wanted] = [parse(text), headerFor(engine)];
  if (typeof found.holdfast_plan !== 'number') throw damaged;
  if (found.holdfast_plan !== FORMAT || found.holdfast !== version) {
    const message = `This plan was saved by Holdfast ${String(found.holdfast)}, in format ${found.holdfast_plan}. This is ${version}, with format ${FORMAT}.`;
    throw refusal(file, 'plan-version', message);
  }
  if (found.project !== wanted.project) {
    const message = `This plan is for the project "${String(found.project)}", not "${wanted.project}".`;
    throw refusal(file, 'plan-foreign', message, 'Apply it in that project, or plan again here.');
  }
  if (found.key !== wanted.key) {
    const hint = 'Plan again. It was saved for another store, or before "holdfast state rekey".';
    throw refusal(file, 'wrong-key', "This plan is encrypted with another key than the store's.", hint);
  }
  const plan = engine.store.cipher.open(JSON.stringify(wanted), Buffer.from(String(found.plan), 'base64'));
  if (plan === undefined) throw damaged;
  return plan as Plan;
}

function parse(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    return {};
  }
}
