import { randomUUID } from 'node:crypto';
import { settingsAddress, type Address } from '../model/address.js';
import { bareDeclaration, type Declaration } from '../model/declaration.js';
import type { Diagnostic } from '../model/diagnostic.js';
import { HoldfastError, InputError } from '../model/errors.js';
import { IMPORTED, newRecord, unsettled, type Applied, type ResourceRecord, type Snapshot } from '../model/record.js';
import { Secrets } from '../model/secrets.js';
import { problemsError } from './assess.js';
import { locationOf } from './call/clients.js';
import { callImport, checkedOutputs } from './call/lifecycle.js';
import type { Engine } from './engine.js';
import { prepare, usingFor } from './inputs.js';
import { readNow } from './observe.js';
import { refusal, refuseWhileRunning, requireAddress } from './refusals.js';
import { toExpression } from './resolve.js';
import { inSameLocation } from './run/identity.js';
import { holds } from './run/move.js';
import { settled } from './run/settle.js';
import type { Type } from './types.js';

/** Takes over an object that exists. Returns its record, and the config to declare it with, as the provider gave it. */
export async function importResource(
  engine: Engine,
  text: string,
  id: string,
  options: { using?: string },
): Promise<{ record: ResourceRecord; config: Record<string, unknown> }> {
  const { catalog } = engine;
  await catalog.load([requireAddress(text)]);
  const address = catalog.canonical(requireAddress(text));
  const type = catalog.find(address);
  if (type === undefined) throw new InputError(catalog.explainMissing(address) satisfies Diagnostic);
  const [existing] = await engine.load([address]);
  // A create whose outcome is unknown is settled by importing what it made, even where it was to replace another object.
  if (existing?.applied && existing.operation?.verb !== 'create' && !existing.drift?.missing) {
    throw refusal(
      'name-taken',
      `${address} has an object already.`,
      `Import under another name, or run "holdfast forget ${address}" first.`,
    );
  }
  await refuseWhileRunning(engine, existing ? [existing] : []);

  const using = usingFor(type, options.using ?? existing?.declaration.using);
  const settings = using === undefined ? undefined : await engine.latest(settingsAddress(address, using));
  if (options.using !== undefined && settings === undefined)
    throw refusal('unknown-resource', `There are no settings named "${options.using}".`, 'Apply them first.');
  const base = bareDeclaration(null, using);

  const { applied, declaration, config } = await readImport(engine, type, existing ?? { address, declaration: base }, {
    id,
    using,
    settings,
  });
  const record = existing
    ? takeOver(existing, applied)
    : settled({ ...newRecord(address, declaration, IMPORTED), applied });
  await engine.write(address, async (tx) => {
    if (!(await holds(tx, new Map([[address, existing?.revision ?? '']]))))
      throw refusal('stale-plan', `${address} changed meanwhile.`, 'Try again.');
    await tx.records.put([record]);
    await tx.events.add([{ address, run: null, kind: 'note', level: 'info', message: 'Imported.' }]);
  });
  return { record, config };
}

/** Reads an object that exists, for a record to take over. Stores nothing. */
export async function readImport(
  engine: Engine,
  type: Type,
  record: Pick<ResourceRecord, 'address' | 'declaration'>,
  { id, using, settings }: { id: string; using: string | undefined; settings: Snapshot | undefined },
): Promise<{ applied: Applied; declaration: Declaration; config: Record<string, unknown> }> {
  const [{ catalog }, { address }] = [engine, record];
  if (!type.definition.onImport)
    throw refusal(
      'not-importable',
      `${type.name} cannot be imported.`,
      'Declare it with lifecycle.adopt, if its provider supports that.',
    );
  const read = await readNow(engine, type, record, async (call) => {
    const found = await callImport(call, id, using, settings?.settings);
    if (found === undefined) return undefined;
    const declaration = bareDeclaration(toExpression(found.config, new Secrets()), using);
    const { inputs, problems, env } = await prepare(type, address, declaration, {
      catalog,
      lookup: () => settings,
      env: engine.env,
    });
    call.secrets.add(inputs.secrets);
    if (problems.length > 0) throw problemsError(problems);
    const applied: Applied = {
      ...inputs,
      ...(await checkedOutputs(call, inputs, found.outputs)),
      location: await locationOf(engine, type, inputs.settings),
      instance: randomUUID(),
      createdAt: 0,
      awaited: {},
    };
    return { applied, config: found.config, declaration: { ...declaration, env } };
  });
  if ('error' in read)
    throw new HoldfastError(read.error.code, `Cannot import ${address}: ${read.error.message}`, {
      hint: read.error.hint,
    });
  if (read.result === undefined)
    throw refusal(
      'object-not-found',
      `${type.name} found no object with that id.`,
      `"holdfast types ${type.name}" says what an id looks like.`,
    );

  await refuseIfManaged(engine, type, address, read.result.applied);
  return read.result;
}

/** The declaration stays, and the next apply brings the object in line with it. */
export function takeOver(existing: ResourceRecord, applied: Applied): ResourceRecord {
  const replaced = existing.applied && !existing.drift?.missing ? [existing.applied] : [];
  const begun = existing.operation?.verb === 'create' ? existing.operation.inputs.dependsOn : [];
  const object = { ...applied, dependsOn: [...new Set([...applied.dependsOn, ...begun])] };
  return unsettled({
    ...existing,
    applied: object,
    retired: [...existing.retired, ...replaced],
    operation: undefined,
    attempts: undefined,
    drift: undefined,
    finding: undefined,
    mustReplace: undefined,
  });
}

async function refuseIfManaged(engine: Engine, type: Type, address: Address, applied: Applied): Promise<void> {
  for (const other of applied.identity === undefined
    ? []
    : await engine.store.records.naming(address, applied.identity)) {
    if (
      other.address === address ||
      !other.applied ||
      !(await inSameLocation(engine, type, address, applied, other.applied))
    )
      continue;
    throw refusal(
      'name-taken',
      `That object is managed already, as ${other.address}.`,
      'To rename it, use lifecycle.moved_from.',
    );
  }
}
