import type { Address } from './address.js';
import type { ReplaceOrder } from './declaration.js';
import { dependenciesOf, stateOf, type Failure, type ResourceRecord, type State } from './record.js';
import { maskAt } from './secrets.js';
import type { Json, JsonObject } from './value.js';

// What the command prints as JSON, and what workflows and the client return. Secrets are masked in all of it.

export type Action = 'create' | 'update' | 'replace' | 'delete';

export interface FieldChange {
  path: string;
  /** Absent when the field was not set. */
  before?: Json;
  /** Absent when the field will not be set. Parts that are not known yet hold `KNOWN_AFTER_APPLY`. */
  after?: Json;
  unknown?: true;
  sensitive?: true;
  /** This field is why the resource is, or may be, replaced. */
  replaces?: true;
  /** `before` is what a read found, not what was applied. */
  drift?: true;
}

export const KNOWN_AFTER_APPLY = '(known after apply)';

export interface Change {
  address: Address;
  action: Action;
  /** False when values that are not known yet may make the action a lesser one, or none. */
  certain: boolean;
  fields: FieldChange[];
  /** Why, where the fields do not say it. */
  reasons: string[];
  /** Of a replacement. */
  order?: ReplaceOrder;
  owner?: Address;
  /** What it owns now. Its lifecycle method may change these, or make others. */
  subresources?: Address[];
  /** The record is dropped and the real object stays. */
  retained?: true;
  /** Only objects that it replaced earlier are deleted. */
  leftover?: true;
}

export interface PlanReport {
  changes: Change[];
  unchanged: number;
  /** Declared under the given paths before, and no longer. */
  undeclared: Address[];
  moves: { from: Address; to: Address }[];
  /** Objects that exist, and are taken over by `import` blocks. */
  imports?: Address[];
  /** Only their record changes: tags, lifecycle, source, or the way in which an equal value is written. */
  recorded: Address[];
  /** Data sources that can be read only during the run. */
  reads: Address[];
  /** Objects that could not be read. They are planned from their records. */
  unreadable: { address: Address; error: Failure }[];
  warnings: { address: Address; message: string }[];
  truncated?: true;
}

export interface ResourceResult {
  address: Address;
  action: Action | 'read';
  state: State | 'deleted';
  error: Failure | null;
}

/** A run that is `rejected` or `stale` awaited approval, and changed nothing. */
export type Ending = 'succeeded' | 'failed' | 'cancelled' | 'rejected' | 'stale';

export interface RunReport {
  /** The workflow's id, or null when there was nothing to do. */
  run: string | null;
  /** Only a command that leaves a run open reports one that has not ended. */
  status: Ending | 'running' | 'awaiting-approval';
  resources: ResourceResult[];
  /** Why it is `rejected` or `stale`, in a sentence. */
  reason?: string;
  /** Objects that the plan could not read, so that they may have drifted unseen. */
  unreadable?: PlanReport['unreadable'];
  truncated?: true;
}

export function nothingToDo(): RunReport {
  return { run: null, status: 'succeeded', resources: [] };
}

export function withUnreadable(report: RunReport, unreadable: PlanReport['unreadable']): RunReport {
  if (unreadable.length === 0) return report;
  return { ...report, status: report.status === 'succeeded' ? 'failed' : report.status, unreadable };
}

/** One line on why a run did not succeed, led by a provider's own message. */
export function whyFailed({ status, resources, reason, unreadable = [] }: RunReport): string {
  if (reason !== undefined) return reason;
  if (status === 'cancelled') return 'The run was cancelled.';
  const stopped = [...resources, ...unreadable].filter(({ error }) => error !== null);
  const first = stopped.find(({ error }) => error?.code !== 'blocked') ?? stopped[0];
  return `${first?.address ?? 'The run'}: ${first?.error?.message ?? 'It failed.'}${stopped.length > 1 ? ` (${stopped.length - 1} more did not finish.)` : ''}`;
}

/** Whether it replaces and deletes nothing. */
export function isHarmless({ changes }: PlanReport): boolean {
  return changes.every(({ action }) => action === 'create' || action === 'update');
}

export interface ResourceView {
  address: Address;
  state: State;
  /** As last applied; null before the first create has finished. */
  config: JsonObject | null;
  outputs: JsonObject | null;
  tags: string[];
  owner: Address | null;
  dependsOn: Address[];
  error: Failure | null;
  source: string;
  /** The outputs of objects that were replaced, or half created, and still await deletion. */
  retired: JsonObject[];
  /** What the latest drift check found. */
  drift: { since: string; missing: boolean; fields: string[] } | null;
}

/** `exists` tells whether default settings, which every resource of their provider lists, were declared. */
export function viewOf(
  record: ResourceRecord,
  options: { showSecrets: boolean; exists: (address: Address) => boolean },
): ResourceView {
  const { address, applied, declaration, finding } = record;
  const show: typeof maskAt = options.showSecrets ? (value) => value : maskAt;
  return {
    address,
    state: stateOf(record),
    config: applied ? show(applied.config, applied.secretConfig) : null,
    outputs: applied ? show(applied.outputs, applied.secretOutputs) : null,
    tags: declaration.tags,
    owner: record.owner ?? null,
    dependsOn: dependenciesOf(address, declaration).filter(options.exists),
    error: record.error ?? null,
    source: record.source,
    retired: record.retired.map((object) => show(object.outputs, object.secretOutputs)),
    drift: finding ? { ...finding, since: new Date(finding.since).toISOString() } : null,
  };
}
