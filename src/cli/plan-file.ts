import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import type { Plan } from '../engine/plan/draft.js';
import type { ApplyOptions } from '../engine/plan/plan.js';
import { reasonOf } from '../manifest/files.js';
import { asciiIn, LONGEST_TEXT, readText } from '../manifest/text.js';
import { InputError } from '../model/errors.js';
import { findKey } from '../runtime/key.js';
import { storeLocation } from '../runtime/open-store.js';
import type { Settings } from '../runtime/settings.js';
import { Cipher } from '../store/cipher.js';
import type { Project } from './project.js';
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

interface Sealed {
  plan: Plan;
  /** Where the store was that it was made against. */
  store: string;
}

function headerFor({ project }: Settings, cipher: Cipher): Header {
  return { holdfast_plan: FORMAT, holdfast: version, project, key: cipher.fingerprint };
}

function refusal(file: string, code: string, message: string, hint = 'Plan again with --out.'): InputError {
  return new InputError({ code, message, file, hint });
}

/** The saved plan that the paths name, if they name one. It stands alone, since what it does is settled. */
export function savedPlanAmong(paths: string[], options: ApplyOptions & { vars?: string[] }): string | undefined {
  const file = paths.find(isSavedPlan);
  const { refresh, ...others } = options;
  const alone = paths.length === 1 && refresh !== false && !Object.values(others).some(Boolean);
  if (file === undefined || alone) return file;
  const hint = 'Give those to "holdfast plan --out", and the saved plan alone to this command.';
  throw refusal(
    file,
    'invalid-usage',
    'A saved plan takes no other paths, no variables, and no flags that select.',
    hint,
  );
}

/** The name counts too, so that a plan that was cut to nothing is not taken for an empty manifest. */
function isSavedPlan(path: string): boolean {
  try {
    if (!statSync(path).isFile()) return false;
    if (/\.(?:hf)?plan$/i.test(path)) return true;
    const [descriptor, start] = [openSync(path, 'r'), Buffer.alloc(256)];
    try {
      return OPENING.test(asciiIn(start.subarray(0, readSync(descriptor, start))));
    } finally {
      closeSync(descriptor);
    }
  } catch {
    // Loading it as a manifest says what is wrong.
    return false;
  }
}

export async function savePlan(file: string, { settings, engine }: Project, plan: Plan): Promise<void> {
  if (file === '-')
    throw refusal(file, 'invalid-usage', 'A plan is saved in a file.', 'Give --out a name, such as release.plan.');
  if (/\.(?:ya?ml|json|tf|toml)$/i.test(file) && !isSavedPlan(file) && statSync(file, { throwIfNoEntry: false })?.size)
    throw refusal(
      file,
      'file-exists',
      'This file is no saved plan, and would be overwritten.',
      'Give --out another name.',
    );
  const { cipher } = engine.store;
  const header = headerFor(settings, cipher);
  const body: Sealed = { plan, store: storeLocation(settings) };
  const sealed = cipher.seal(JSON.stringify(header), body).toString('base64');
  await writeFile(file, `${JSON.stringify({ ...header, plan: sealed }, null, 2)}\n`, { mode: 0o600 }).catch(
    (error: unknown) => {
      const hint = 'Check that its folder exists, and that you may write to it.';
      throw refusal(file, 'file-unwritable', `The plan cannot be written: ${reasonOf(error)}.`, hint);
    },
  );
}

/** It opens no store, since one that was made now with the wrong key would stand in the way of the right one. */
export async function loadPlan(file: string, settings: Settings): Promise<Plan> {
  const damaged = refusal(file, 'plan-damaged', 'This saved plan is damaged, or is no saved plan.');
  const foreign = (message: string): InputError =>
    refusal(file, 'plan-foreign', message, 'Apply it where it was made, or plan again here.');
  const found = parse(readText(file, file, LONGEST_TEXT));
  if (typeof found.holdfast_plan !== 'number') throw damaged;
  if (found.holdfast_plan !== FORMAT) {
    const message = `This plan was saved by Holdfast ${String(found.holdfast)}, in format ${found.holdfast_plan}. This is ${version}, with format ${FORMAT}.`;
    throw refusal(file, 'plan-version', message);
  }
  if (found.project !== settings.project)
    throw foreign(`This plan is for the project "${String(found.project)}", not "${settings.project}".`);

  const key = await findKey(settings, String(found.key));
  if (key === undefined) {
    const hint = 'Set HOLDFAST_KEY to the key that it was saved with, or plan again.';
    throw refusal(file, 'wrong-key', 'This plan is encrypted with a key that is not here.', hint);
  }
  const cipher = new Cipher(key.key);
  const header = { ...headerFor(settings, cipher), holdfast: found.holdfast };
  const body = cipher.open(JSON.stringify(header), Buffer.from(String(found.plan), 'base64'));
  if (body === undefined) throw damaged;

  // A record's revision tells its store from every other, wherever that has been moved. Without one, the place must do.
  const { plan, store } = body as Sealed;
  if (store !== storeLocation(settings) && plan.basis.every(([, revision]) => revision === ''))
    throw foreign(`This plan is for the store at ${store}, not that at ${storeLocation(settings)}.`);
  return plan;
}

function parse(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    return {};
  }
}
