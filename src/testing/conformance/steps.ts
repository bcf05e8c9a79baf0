import { isReadable } from '../../engine/observe.js';
import type { Shape } from '../../engine/schema/shape.js';
import { changedFields } from '../../model/decide.js';
import type { Declaration } from '../../model/declaration.js';
import { listSome } from '../../model/diagnostic.js';
import { diff, overlay, rulesAt } from '../../model/diff.js';
import { formatPath } from '../../model/path.js';
import type { Applied } from '../../model/record.js';
import { maskAt } from '../../model/secrets.js';
import { getAt, type JsonObject } from '../../model/value.js';
import { Finding, type Skip, type StepName } from './result.js';
import { newOperation, type Operation, type Subject } from './subject.js';

/** One example on its way through the steps, once its object exists. */
export interface Life {
  subject: Subject;
  /** The config as last applied. */
  declaration: Declaration;
  update: Declaration | undefined;
  creation: Operation;
  object: Applied;
  /** Objects that a repeated create may have made beside the one on record. */
  strays: Applied[];
}

type Step = (life: Life) => Promise<Skip | undefined>;

/** What follows the create, in order. */
export const RESOURCE_STEPS: [StepName, Step][] = [
  ['create again', createAgain],
  ['read', read],
  ['plan', plan],
  ['update', update],
  ['update without a change', updateWithoutChange],
  ['import', importIt],
  ['delete', deleteIt],
  ['read after delete', readAfterDelete],
  ['delete again', deleteIt],
];

export const DATA_STEPS: [StepName, Step][] = [
  ['read again', readAgain],
  ['plan', plan],
];

const UNSTABLE = 'Every dependent would be updated each time. Leave such a value out, or keep the one in ctx.outputs.';
const NO_READ: Skip = { skipped: 'it has no onRead' };

async function createAgain(life: Life): Promise<Skip | undefined> {
  const { subject, declaration, creation, object: first } = life;
  if (subject.type.definition.idempotentCreate === false) return { skipped: 'it sets idempotentCreate: false' };
  life.object = await subject.apply(declaration, creation);
  const changes = differences(first.outputs, life.object.outputs, subject.type.outputs);
  if (changes === undefined) return undefined;
  life.strays.push(first);
  throw new Finding(
    `A second create with the same key returned other outputs: ${changes}. After a crash it may make a duplicate.`,
    'Find the first object by ctx.idempotencyKey or ctx.checkpointed, or set idempotentCreate: false.',
  );
}

async function read({ subject, object }: Life): Promise<Skip | undefined> {
  if (!isReadable(subject.type)) return NO_READ;
  await expectNoDrift(subject, object, 'the create');
  return undefined;
}

async function readAgain({ subject, declaration, object }: Life): Promise<undefined> {
  const { outputs } = await subject.apply(declaration, newOperation());
  const changes = differences(object.outputs, outputs, subject.type.outputs);
  if (changes) throw new Finding(`A second read returned other outputs: ${changes}.`, UNSTABLE);
}

async function plan({ subject, declaration, object }: Life): Promise<undefined> {
  const { action, inputs } = await subject.plan(declaration, object);
  if (action === 'keep') return;
  const changes = differences(object.config, inputs.config, subject.type.config) ?? 'its dependencies differ';
  throw new Finding(
    `The same config plans to ${action} it again, so the diff never settles: ${changes}.`,
    'A default or a transform must give the same value every time. Generate values in onCreate, as outputs.',
  );
}

async function update(life: Life): Promise<Skip | undefined> {
  const { subject, update: wanted, object: previous } = life;
  if (wanted === undefined) return { skipped: 'the example has no "update"' };
  const planned = await subject.plan(wanted, previous);
  if (planned.action !== 'update') {
    const outcome = planned.action === 'keep' ? 'changes nothing' : 'would replace the object';
    throw new Finding(`The example's "update" ${outcome}.`, 'Give it a new value for a field that changes in place.');
  }
  life.object = await subject.apply(wanted, newOperation(), { previous, changed: changedFields(planned) });
  life.declaration = wanted;
  expectForecast(subject, planned.known, life.object);
  if (life.object.identity !== previous.identity)
    throw new Finding('The update changed its identity.', 'Mark the fields that name the object with requiresReplace.');
  if (isReadable(subject.type)) await expectNoDrift(subject, life.object, 'the update');
  return undefined;
}

/** The engine makes this call when a dependency has changed, or when an update was cut off. */
async function updateWithoutChange(life: Life): Promise<undefined> {
  const { subject, declaration, object: previous } = life;
  life.object = await subject.apply(declaration, newOperation(), { previous, changed: [] });
  const changes = differences(previous.outputs, life.object.outputs, subject.type.outputs);
  if (changes) throw new Finding(`An update with the same config returned other outputs: ${changes}.`, UNSTABLE);
}

async function importIt({ subject, object }: Life): Promise<Skip | undefined> {
  const { definition, config, outputs } = subject.type;
  if (!definition.onImport) return { skipped: 'it has no onImport' };
  const id = object.identity ?? object.outputs.id;
  if (typeof id !== 'string' && typeof id !== 'number') return { skipped: 'it has no identity or id to import it by' };
  const imported = await subject.import(String(id));
  if (imported === undefined)
    throw new Finding(
      `onImport found nothing for the id ${JSON.stringify(id)}.`,
      'It must take what identity returns.',
    );
  const changes =
    differences(object.config, overlay(object.config, imported.given, config) as JsonObject, config) ??
    differences(object.outputs, imported.object.outputs, outputs);
  if (changes)
    throw new Finding(`The import differs from what was applied: ${changes}.`, 'Return the object as it is.');
  if (isReadable(subject.type)) await expectNoDrift(subject, imported.object, 'the import');
  return undefined;
}

async function deleteIt({ subject, object }: Life): Promise<undefined> {
  await subject.delete(object);
}

async function readAfterDelete({ subject, object }: Life): Promise<Skip | undefined> {
  if (!isReadable(subject.type)) return NO_READ;
  if ((await subject.read(object, 'gone')) === undefined) return undefined;
  throw new Finding(
    'The object is still found after its delete, and may have to be deleted by hand.',
    'onDelete must wait until it is gone, and onRead must then return undefined.',
  );
}

async function expectNoDrift(subject: Subject, object: Applied, after: string): Promise<void> {
  const real = await subject.read(object, 'there');
  if (real === undefined) {
    throw new Finding(
      `The object is not found after ${after}, so every apply would create it again.`,
      'If it takes time to appear, set visibleWithin.',
    );
  }
  const drift = differences(object.config, real.config, subject.type.config);
  if (drift) {
    throw new Finding(
      `A read right after ${after} shows drift, so the diff never settles: ${drift}.`,
      'Apply and import every field, and have onRead give it in the form that the config has.',
    );
  }
  const changes = differences(object.outputs, real.outputs, subject.type.outputs);
  if (changes) throw new Finding(`A read right after ${after} returned other outputs: ${changes}.`, UNSTABLE);
}

export function expectForecast({ type }: Subject, known: JsonObject, { outputs }: Applied): void {
  const actual = Object.fromEntries(Object.entries(outputs).filter(([key]) => Object.hasOwn(known, key)));
  const changes = differences(known, actual, type.outputs);
  if (changes)
    throw new Finding(
      `onPlan foretold other outputs than came: ${changes}.`,
      'Have it give only those that are certain.',
    );
}

/** `size was 1, then 2`, or nothing when the two are the same. */
function differences(before: JsonObject, after: JsonObject, shape: Shape): string | undefined {
  const shown = [before, after].map((value) => maskAt(value, shape.marked(value, 'sensitive')));
  const lines = diff(before, after, shape).map(({ path }) => {
    const isSecret = rulesAt(shape, path).marks.sensitive;
    const [was, is] = shown
      .map((value) => getAt(value, path))
      .map((part) => (part === undefined ? 'not set' : JSON.stringify(part)));
    return isSecret
      ? `${formatPath(path)} (sensitive) changed`
      : `${formatPath(path)} was ${was ?? ''}, then ${is ?? ''}`;
  });
  return lines.length === 0 ? undefined : listSome(lines);
}
