import { splitAddress } from '../../model/address.js';
import { HoldfastError } from '../../model/errors.js';
import type { Expression } from '../../model/expression.js';
import type { Path } from '../../model/path.js';
import type { Applied, Inputs, Snapshot } from '../../model/record.js';
import { secretsAt } from '../../model/secrets.js';
import { isMap, type Json, type JsonObject } from '../../model/value.js';
import type { CreateContext } from '../../sdk/context.js';
import { secretPaths } from '../inputs.js';
import type { Problem } from '../schema/resolved.js';
import { describeProblems, toJson, validate } from '../schema/validate.js';
import type { Values } from '../types.js';
import type { Call } from './call.js';
import { maskedText } from './failure.js';
import { subresourcesFor, type SubresourceHost } from './subresources.js';

// The one path into a provider's lifecycle methods. Each function here runs inside `call.run`.

export interface Attempt {
  idempotencyKey: string;
  attempt: number;
}

type Stored = Inputs & Snapshot & Pick<Applied, 'privateState'>;

export interface ApplyRequest extends Attempt {
  inputs: Inputs;
  /** With it, the call is an update. */
  previous?: Stored;
  changed: string[];
  adopt: boolean;
  checkpointed: JsonObject | undefined;
  checkpoint(outputs: JsonObject): Promise<void>;
  subresources: SubresourceHost;
  /** In place of the current settings. */
  settings?: Expression;
  /** Called just before the provider's method is. */
  onEnter?(): void;
}

/** Validated outputs, and what follows from them. */
export interface Result {
  outputs: JsonObject;
  secretOutputs: Path[];
  secrets: string[];
  identity: string | undefined;
  privateState?: Json;
}

/** Workflows reach their activities some tens of milliseconds apart, whereas a plan starts its reads at once. */
const LINGER_MS = { create: 250, read: 5 };

export async function callApply(call: Call, request: ApplyRequest): Promise<Result> {
  const { definition } = call.type;
  const { inputs, previous, checkpointed } = request;
  const config = call.config(inputs, () => true);
  for (const snapshot of Object.values(inputs.snapshots)) call.secrets.add(snapshot.secrets);
  if (checkpointed) learnSecrets(call, checkpointed);
  if (previous) call.privateState = previous.privateState;
  const context: CreateContext<Values, Values, unknown> = {
    ...(await call.context(inputs, request.settings)),
    config,
    idempotencyKey: request.idempotencyKey,
    attempt: request.attempt,
    adopt: request.adopt,
    checkpointed: structuredClone(checkpointed),
    checkpoint: async (outputs) => request.checkpoint(checkedCheckpoint(call, outputs)),
    subresources: subresourcesFor(call, request.subresources, inputs.using),
  };

  let returned: unknown;
  request.onEnter?.();
  if (previous) {
    // A dependency that is still in use resolves here to what it was, so that the method can compare.
    const previousConfig = call.config(previous, (address) => Object.hasOwn(inputs.snapshots, address));
    returned = await definition.onUpdate({
      ...context,
      previousConfig,
      outputs: structuredClone(previous.outputs),
      changed: request.changed,
    });
  } else if (definition.createBatch) {
    returned = await call.host.batcher.add(`create ${call.batchKey}`, context, call.secrets, LINGER_MS.create, (all) =>
      definition.createBatch?.(all),
    );
  } else {
    returned = await definition.onCreate(context);
  }

  try {
    return await checkedOutputs(call, inputs, returned);
  } catch (error) {
    // The method did return, so its object is there. Whatever names it must not be lost.
    const entries = Object.entries(isMap(returned) ? returned : {}).filter(([, value]) => isJson(value));
    await request.checkpoint(toJson(Object.fromEntries(entries), []) as JsonObject);
    throw error;
  }
}

export async function callDelete(call: Call, object: Stored, attempt: Attempt): Promise<void> {
  const config = call.config(object);
  learnSecrets(call, object.outputs);
  call.privateState = object.privateState;
  await call.type.definition.onDelete({
    ...(await call.context(object)),
    ...attempt,
    config,
    outputs: structuredClone(object.outputs),
  });
}

/** Returns what the provider found, as JSON, or nothing when the object is gone. */
export async function callRead(
  call: Call,
  object: Stored,
): Promise<{ config: JsonObject; outputs: JsonObject; outdated?: string } | undefined> {
  const { definition } = call.type;
  const config = call.config(object);
  call.privateState = object.privateState;
  const context = { ...(await call.context(object)), config, outputs: structuredClone(object.outputs) };
  const found: unknown = definition.readBatch
    ? await call.host.batcher.add(`read ${call.batchKey}`, context, call.secrets, LINGER_MS.read, (all) =>
        definition.readBatch?.(all),
      )
    : await definition.onRead?.(context);
  if (found === undefined) return undefined;

  const problems: Problem[] = [];
  const json = toJson(found, problems);
  const { config: seen = {}, outputs = {}, outdated, ...rest } = isMap(json) ? json : { config: null };
  if (problems.length > 0 || !isMap(seen) || !isMap(outputs) || Object.keys(rest).length > 0) {
    throw badResult('onRead must return { config?, outputs? } as JSON, or undefined when the object is gone.');
  }
  learnSecrets(call, outputs);
  call.secrets.add(secretsAt(seen, call.type.config.marked(seen, 'sensitive')));
  // What the read left out has been parsed once already, so only the fields that it gave are judged.
  const checked = await validate({ ...object.outputs, ...outputs }, call.type.outputs, { exact: true, problems });
  const wrong = problems.filter(({ path }) => Object.hasOwn(outputs, path[0] ?? ''));
  if (wrong.length > 0)
    throw badResult(`onRead returned outputs that are not valid: ${describeProblems(wrong, 'The result')}`);
  const parsed = isMap(checked.value) ? checked.value : outputs;
  return {
    config: seen as JsonObject,
    outputs: Object.fromEntries(Object.keys(outputs).map((key) => [key, parsed[key]])) as JsonObject,
    ...(typeof outdated === 'string' && { outdated: maskedText(outdated, call.secrets) }),
  };
}

/** Returns the config as given, for `prepare`, and the outputs as given, for `checkedOutputs`. */
export async function callImport(
  call: Call,
  id: string,
  using: string | undefined,
  settings?: Expression,
): Promise<{ config: Values; outputs: unknown } | undefined> {
  const found: unknown = await call.type.definition.onImport?.({ ...(await call.context({ using }, settings)), id });
  if (found === undefined) return undefined;
  if (isMap(found) && isMap(found.config) && isJson(found.config))
    return { config: found.config, outputs: found.outputs };
  throw badResult('onImport must return { config, outputs } as JSON, or undefined when there is no such object.');
}

export async function checkedOutputs(call: Call, inputs: Inputs, returned: unknown): Promise<Result> {
  const problems: Problem[] = [];
  toJson(returned, problems);
  if (problems.every(({ code }) => code === 'not-json')) {
    problems.length = 0;
    learnSecrets(call, returned);
    const { value } = await validate(returned ?? {}, call.type.outputs, { exact: true, problems });
    if (problems.length === 0) return describe(call, inputs, value as JsonObject);
  }
  const exists = call.type.role === 'resource' ? ' The object may exist, and what is known of it was kept.' : '';
  throw badResult(
    `The provider returned outputs that are not valid: ${describeProblems(problems, 'The result')}${exists}`,
  );
}

/** What follows from outputs that are trusted already. */
function describe(call: Call, inputs: Inputs, outputs: JsonObject): Result {
  const config = call.config(inputs);
  const marked = learnSecrets(call, outputs);
  const identity: unknown = call.type.definition.identity?.({
    name: splitAddress(call.address).name,
    address: call.address,
    config,
    outputs,
  });
  if (identity !== undefined && typeof identity !== 'string') throw badResult('identity must return a string.');
  return {
    outputs,
    secretOutputs: secretPaths(outputs, call.type.outputs, call.secrets),
    secrets: [...new Set([...inputs.secrets, ...marked, ...call.secrets.within(outputs)])],
    identity,
    privateState: call.privateState,
  };
}

function learnSecrets(call: Call, outputs: unknown): string[] {
  const marked = secretsAt(outputs, call.type.outputs.marked(outputs, 'sensitive'));
  call.secrets.add(marked);
  return marked;
}

function checkedCheckpoint(call: Call, outputs: unknown): JsonObject {
  if (!isMap(outputs) || !isJson(outputs)) throw badResult('checkpoint takes a map of outputs, as JSON.');
  learnSecrets(call, outputs);
  return toJson(outputs, []) as JsonObject;
}

function isJson(value: unknown): boolean {
  const problems: Problem[] = [];
  toJson(value, problems);
  return problems.length === 0;
}

function badResult(message: string): HoldfastError {
  return new HoldfastError('invalid-outputs', message, {
    hint: 'This is a fault in the provider. Mend it, or tell its author, then run the command again.',
  });
}
