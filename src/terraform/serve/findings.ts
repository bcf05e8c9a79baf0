import { toFailure } from '../../engine/call/failure.js';
import type { Problem } from '../../engine/schema/resolved.js';
import { describeProblem } from '../../engine/schema/validate.js';
import type { CtyType } from '../../model/cty/type.js';
import { HoldfastError } from '../../model/errors.js';
import { parsePath, type Path } from '../../model/path.js';
import type { Failure } from '../../model/record.js';
import { typeAt } from '../cty/parts.js';
import type { Draft } from '../protocol/messages.js';
import type { ServedType } from './attributes.js';

/** Errors whose secrets are masked already. */
export class Findings extends HoldfastError {
  constructor(readonly all: (Failure & { path?: Path })[]) {
    super(all[0]?.code ?? 'invalid-value', all.map(({ message }) => message).join(' '), {
      hint: all[0] && hintOf(all[0]),
    });
  }
}

export function refuse(problems: Problem[]): void {
  if (problems.length === 0) return;
  throw new Findings(problems.map((problem) => ({ ...problem, message: describeProblem(problem, 'The config') })));
}

/** The engine's next steps are for manifests and for Holdfast's commands. */
const HINTS: Record<string, string | undefined> = {
  'immutable-field': 'Change it back, or ask for a new object with "terraform taint".',
  'wrong-dependency': 'Give it the resource itself, with no attribute after its name.',
  'ambiguous-value': 'Round it to at most 15 digits.',
  'invalid-provider-settings': 'Correct the provider block.',
  timeout: 'The change may have happened all the same. If an object was made, import it.',
};

function hintOf({ code, hint }: Failure): string | undefined {
  return HINTS[code] ?? (hint?.includes('"holdfast types') ? undefined : hint);
}

export function errorsOf(thrown: unknown, served?: ServedType): Draft<'Diagnostic'>[] {
  const all: Findings['all'] = thrown instanceof Findings ? thrown.all : [toFailure(thrown)];
  return all.map((failure) => ({
    severity: 'error',
    summary: failure.message,
    detail: [hintOf(failure), failure.code === 'unexpected-error' && failure.stack, `Code: ${failure.code}`]
      .filter(Boolean)
      .join('\n\n'),
    attribute: served && attributePath(served, failure.path ?? parsePath(failure.field ?? '') ?? []),
  }));
}

export function warningsOf(texts: string[]): Draft<'Diagnostic'>[] {
  return [...new Set(texts)].map((summary) => ({ severity: 'warning', summary }));
}

/** Stops at a set, whose members have no place. */
function attributePath({ attributes }: ServedType, [key, ...rest]: Path): Draft<'Path'> | undefined {
  const attribute = attributes.find((one) => (one.key || one.name) === key);
  if (attribute === undefined) return undefined;
  const steps: Draft<'Step'>[] = [{ attribute: attribute.name }];
  let type: CtyType = attribute.type;
  for (const step of rest) {
    if (type.kind === 'set') break;
    if (typeof step === 'number') steps.push({ index: step });
    else steps.push(type.kind === 'object' ? { attribute: step } : { key: step });
    type = typeAt(type, step);
  }
  return { steps };
}
