import { settingsAddress, type Address } from './address.js';
import type { Declaration } from './declaration.js';
import { referencesIn, type Expression } from './expression.js';
import type { Path } from './path.js';
import type { Json, JsonObject } from './value.js';

// These shapes are stored as JSON. A change to them needs a new format version and a migration.

/** A `dependency` field. The config holds the address at `path`. */
export interface Link {
  path: Path;
  address: Address;
}

/** What a dependent can see of a resource. */
export interface Snapshot {
  /** Tells one real object from its replacement. */
  instance: string;
  /** Of the type's schemas. */
  version: number;
  config: JsonObject;
  links: Link[];
  outputs: JsonObject;
  secretConfig: Path[];
  secretOutputs: Path[];
  /** The secret texts that went into it or came out of it, for masking them elsewhere. */
  secrets: string[];
  using?: string;
  /** The provider's settings, resolved but not parsed. For a settings resource, its own. */
  settings?: Expression;
}

/** A digest of each `immutable` setting that came from the environment, by the variable's name. */
export type ObjectLocation = Record<string, string>;

/** Everything that a create or an update is called with, resolved and validated. */
export interface Inputs extends Omit<Snapshot, 'instance' | 'outputs' | 'secretOutputs'> {
  dependsOn: Address[];
  /** The resources in `links`, as they were. */
  snapshots: Record<Address, Snapshot>;
  /** Where the object is. Such settings are not stored, so no diff would show that they have changed. */
  location?: ObjectLocation;
}

/** One real object, as last applied. */
export interface Applied extends Inputs, Snapshot {
  createdAt: number;
  /** The subresources that it waited for, each with a digest of the outputs that it was shown. */
  awaited: Record<Address, string>;
  identity?: string;
  /** What a read still found after an update had tried to repair it. */
  stubborn?: JsonObject;
  /** What its provider keeps for itself. It is never shown, and no other resource can read it. */
  privateState?: Json;
  /** It came from a Terraform state alone, which does not tell the settings that it was made with. */
  settingsUnknown?: true;
  /** Its create never finished, so `outputs` holds only the checkpoint. */
  partial?: true;
}

/** A change that was begun and has not succeeded. */
export type Operation = {
  key: string;
  /** An attempt timed out or was cut off, so the change may have happened. */
  uncertain?: true;
} & ({ verb: 'delete' } | { verb: 'create' | 'update'; inputs: Inputs; checkpoint?: JsonObject; privateState?: Json });

export type CallVerb = Operation['verb'] | 'read';

/** The attempts at the latest lifecycle call. */
export interface Attempts {
  key: string;
  verb: CallVerb;
  count: number;
  /** Those that count against the budget. An attempt that was lost with its worker does not. */
  failures: number;
  /** Since the resource was last staged. */
  lost: number;
  lastError?: Failure;
  /** The attempt that may be running. Only the holder of `token` can commit. One without a `worker` was cut off. */
  running?: { token: string; worker?: string; run: string; timedOut?: true };
}

/** An error as it is stored and shown, with secrets masked. */
export interface Failure {
  code: string;
  message: string;
  hint?: string;
  field?: string;
  /** Of an unexpected error, and of any error's causes. */
  stack?: string;
  details?: Json;
  /** With the code `blocked`. */
  blockedBy?: Address[];
}

/** How the real object differed from the record when the plan was made. */
export type Drift = { missing: true } | { missing?: never; config: JsonObject; outputs: JsonObject; outdated?: string };

/** What is shown of drift until it is repaired, or a later read finds none. No decision rests on it. */
export interface Finding {
  since: number;
  missing: boolean;
  fields: string[];
}

export interface ResourceRecord {
  address: Address;
  /** Changes with every write but that of a finding. Empty for a record that was never stored. */
  revision: string;
  declaration: Declaration;
  /** A manifest's source, or `import`, or `method` for what a lifecycle method applied. */
  source: string;
  owner?: Address;
  /** How many of its siblings the owner had waited for when it first applied this one. Later ones are deleted first. */
  wave?: number;
  formerNames?: string[];
  /** Grows whenever there may be something to do. The resource is ready when `settled` has caught up. */
  generation: number;
  settled: number;
  applied?: Applied;
  /** Objects that were replaced, or half created, and still await deletion. */
  retired: Applied[];
  operation?: Operation;
  attempts?: Attempts;
  /** Why work on it has stopped. Staging it again clears this. */
  error?: Failure;
  drift?: Drift;
  finding?: Finding;
  /** Why it must be replaced although its config may be the same. */
  mustReplace?: string;
  /** The user has confirmed that its changed `immutable` settings lead to the same objects. */
  sameObjects?: true;
  /** Its object is to be deleted now, ahead of a replacement. */
  teardown?: true;
  /** It is to be deleted, along with its record. */
  doomed?: { run: string; retain?: boolean; ownerReplaced?: boolean };
}

/** The `source` of a record that was imported, and that nothing has declared since. */
export const IMPORTED = 'import';

export const STATES = ['pending', 'processing', 'ready', 'failed', 'deleting'] as const;
export type State = (typeof STATES)[number];

/** What a resource's workflow is started for. */
export type Goal = 'apply' | 'delete';

export function newRecord(address: Address, declaration: Declaration, source: string): ResourceRecord {
  return { address, revision: '', declaration, source, generation: 1, settled: 0, retired: [] };
}

export function isSettled(record: ResourceRecord): boolean {
  return record.settled === record.generation;
}

/** Whether its object is to be deleted: for good, or to make way for its replacement. */
export function isEnding({ doomed, teardown }: ResourceRecord): boolean {
  return Boolean(doomed ?? teardown);
}

export function stateOf(record: ResourceRecord): State {
  if (record.doomed) return 'deleting';
  if (isSettled(record)) return 'ready';
  if (record.error) return record.error.code === 'blocked' ? 'pending' : 'failed';
  return record.attempts?.running || record.attempts?.failures ? 'processing' : 'pending';
}

/** Whether a workflow with this goal has work left. Whoever waits for a resource waits until this is false. */
export function isDue(record: ResourceRecord, goal: Goal): boolean {
  if (record.error) return false;
  if (goal === 'apply') return !record.doomed && !isSettled(record);
  return isEnding(record) || (record.retired.length > 0 && isSettled(record));
}

/** Whether the operation's last attempt may have taken effect without our hearing of it. */
export function isUncertain({ operation, attempts }: ResourceRecord): boolean {
  if (operation === undefined) return false;
  return operation.uncertain === true || (attempts?.key === operation.key && attempts.running !== undefined);
}

/** The record with its error forgotten and a fresh budget of attempts. */
export function resumed(record: ResourceRecord): ResourceRecord {
  const attempts = record.attempts && { ...record.attempts, failures: 0, lost: 0, lastError: undefined };
  return { ...record, error: undefined, attempts };
}

/** The record, marked as having to be looked at again. */
export function unsettled(record: ResourceRecord): ResourceRecord {
  return { ...(record.error ? resumed(record) : record), generation: record.generation + 1 };
}

export function snapshotOf(applied: Snapshot): Snapshot {
  const { instance, version, config, links, outputs, secretConfig, secretOutputs, secrets, using, settings } = applied;
  return { instance, version, config, links, outputs, secretConfig, secretOutputs, secrets, using, settings };
}

/** Everything that must be ready before the declared resource. Default settings are listed even if nobody declared them. */
export function dependenciesOf(address: Address, declaration: Declaration): Address[] {
  const all = new Set(referencesIn(declaration.config).map(({ reference }) => reference.address));
  for (const other of declaration.dependsOn) all.add(other);
  if (declaration.using !== undefined) all.add(settingsAddress(address, declaration.using));
  return [...all];
}

/** An object whose inputs have come out equal, though perhaps by another way. What was secret stays so. */
export function refreshed(applied: Applied, inputs: Inputs): Applied {
  const secretConfig = [
    ...new Map([...applied.secretConfig, ...inputs.secretConfig].map((path) => [JSON.stringify(path), path])).values(),
  ];
  return { ...applied, ...inputs, secretConfig, secrets: [...new Set([...applied.secrets, ...inputs.secrets])] };
}

/** A record that was to be deleted, and is wanted after all. */
export function revived(record: ResourceRecord): ResourceRecord {
  const wanted = { ...resumed(record), doomed: undefined, teardown: undefined };
  return record.operation || record.mustReplace !== undefined || !record.applied ? unsettled(wanted) : wanted;
}

/** The record once one of its objects, current or retired, is no longer ours. */
export function withoutObject(record: ResourceRecord, { instance }: Applied): ResourceRecord {
  const rest = {
    ...record,
    attempts: undefined,
    retired: record.retired.filter((object) => object.instance !== instance),
  };
  if (record.applied?.instance !== instance) return rest;
  // If it was revived while its delete ran, it now has to be created again.
  return { ...rest, applied: undefined, operation: undefined, drift: undefined, generation: record.generation + 1 };
}
