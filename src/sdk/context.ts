import type { z } from 'zod';
import type { Duration } from '../model/duration.js';
import type { Path } from '../model/path.js';
import type { Json } from '../model/value.js';
import type { AnyResourceType, DependencyInput, InstanceOf } from './resource.js';

type Log = (message: string, fields?: Record<string, unknown>) => void;

/** Writes to the resource's log, which `holdfast logs` shows. Secrets are masked. */
export interface Logger {
  debug: Log;
  info: Log;
  warn: Log;
  error: Log;
}

export interface ProjectInfo {
  name: string;
  /** The absolute path of the project's folder. */
  root: string;
}

/** What every call into a provider gets. */
export interface CallContext<Client> {
  name: string;
  /** `provider/resource/name`. */
  address: string;
  tags: string[];
  project: ProjectInfo;
  /** What the provider's `configure` returned. */
  client: Client;
  /** Aborted when the call's time is up. */
  signal: AbortSignal;
  log: Logger;
  /** Shows a line in the terminal and the Web UI. */
  progress: (text: string) => void;
  /** The fields in the manifest's `lifecycle.ignore`. */
  ignored: Path[];
  /** What the provider last kept for itself about this object. It is encrypted, and never shown. */
  privateState: Json | undefined;
  /** It is stored with the call's result, its next checkpoint or its failure. */
  setPrivateState: (state: Json) => void;
  /** Calls `listener` if the run is cancelled. The call is still waited for, so this is only a chance to end it early. */
  onCancel: (listener: () => void) => void;
}

/** What the calls that change something get. */
export interface OperationContext<Config, Client> extends CallContext<Client> {
  config: Config;
  /** The same for every attempt at one operation, across crashes and runs. */
  idempotencyKey: string;
  /** Counts from 1, across crashes and runs, for as long as the key stays the same. */
  attempt: number;
}

interface ApplyContext<Config, Outputs, Client> extends OperationContext<Config, Client> {
  subresources: Subresources;
  /** Whether the manifest allows `onCreate` to take over an object that exists. */
  adopt: boolean;
  /** Durably records outputs, such as an id, as soon as they are known. */
  checkpoint: (outputs: Partial<Outputs>) => Promise<void>;
  /** What earlier attempts at this operation passed to `checkpoint`, or `undefined` if none did. */
  checkpointed: Partial<Outputs> | undefined;
}

export type CreateContext<Config, Outputs, Client> = ApplyContext<Config, Outputs, Client>;

export interface UpdateContext<Config, Outputs, Client> extends ApplyContext<Config, Outputs, Client> {
  outputs: Outputs;
  /** The config of the last successful apply. */
  previousConfig: Config;
  /** The fields that differ from `previousConfig`, from what `onRead` found, or from an update that did not finish. */
  changed: (keyof Config & string)[];
}

export interface DeleteContext<Config, Outputs, Client> extends OperationContext<Config, Client> {
  /** After a create that did not finish, only what it passed to `checkpoint`. */
  outputs: Outputs;
}

export interface ReadContext<Config, Outputs, Client> extends CallContext<Client> {
  config: Config;
  outputs: Outputs;
}

export interface ImportContext<Client> extends CallContext<Client> {
  /** What the user gave to `holdfast import`. */
  id: string;
}

export interface DataContext<Config, Client> extends CallContext<Client> {
  config: Config;
}

export interface PlanContext<Config, Outputs, Client = unknown> {
  name: string;
  address: string;
  project: ProjectInfo;
  /** Without the fields that are known only after apply. */
  config: Partial<Config>;
  /** The fields that are known only after apply. */
  unknown: (keyof Config & string)[];
  /** The action that the field marks call for. */
  action: 'create' | 'update' | 'replace';
  /** Absent for a create. */
  previousConfig: Config | undefined;
  outputs: Outputs | undefined;
  changed: (keyof Config & string)[];
  /** The whole config, with `Symbol.for('holdfast.unknown')` at each place that is known only after apply. */
  draft: Record<string, unknown>;
  /** These three are as in a lifecycle method. */
  ignored: Path[];
  privateState: Json | undefined;
  signal: AbortSignal;
  /** The client. There is none for `holdfast validate`, or when the settings are known only after apply. */
  connect: () => Promise<Client | undefined>;
}

export interface PlanAdjustment<Outputs> {
  /** Forces a replacement, or turns one into an update. A string is the reason for forcing it, a list the fields that do. */
  replace?: boolean | string | Path[];
  /** The new config says the same as the old one. It is recorded, and `onUpdate` is not called. */
  unchanged?: boolean;
  /** Outputs that are known in advance, so that dependents can be planned exactly. */
  outputs?: Partial<Outputs>;
  warnings?: string[];
  /** Refuses the change. Each is shown at its field's place in the manifest. */
  errors?: { message: string; path?: Path; hint?: string }[];
}

export interface SubresourceOptions<Type extends AnyResourceType> {
  name: string;
  config: z.input<Type['config']>;
  tags?: string[];
  /** With `false`, it outlives the caller. */
  owned?: boolean;
  /** Lets it take over an object that exists. */
  adopt?: boolean;
  /** Resources that must be ready before it, and are deleted after it. */
  dependsOn?: { readonly address: string }[];
  /** The name of its provider's settings. By default the owner's, if they share the provider, else `default`. */
  using?: string;
}

/** A subresource that was started. It can be passed to a sibling's `dependency` field. */
export interface SubresourceHandle<Type extends AnyResourceType> extends DependencyInput<Type> {
  readonly name: string;
  /** Throws `TimeoutError` or `ResourceFailedError`. */
  waitReady(options?: { timeout?: Duration }): Promise<InstanceOf<Type>>;
}

export interface Subresources {
  /** Starts it as a child workflow. Calling this again with the same name and config changes nothing. */
  apply<Type extends AnyResourceType>(type: Type, options: SubresourceOptions<Type>): Promise<SubresourceHandle<Type>>;
  /** Deletes one that the caller owns, and waits until it is gone. One that does not exist is success. */
  delete(type: AnyResourceType, name: string): Promise<void>;
  /** Those that the caller owns. */
  list(): Promise<{ address: string; type: string; name: string; state: string }[]>;
}
