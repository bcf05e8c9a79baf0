import type { z } from 'zod';
import type { ReplaceOrder } from '../model/declaration.js';
import type { Duration } from '../model/duration.js';
import type { JsonObject } from '../model/value.js';
import type {
  CreateContext,
  DataContext,
  DeleteContext,
  ImportContext,
  PlanAdjustment,
  PlanContext,
  ReadContext,
  UpdateContext,
} from './context.js';
import type { AnyProvider } from './provider.js';

type Awaitable<T> = T | Promise<T>;

/** A zod object, with any refinements and transforms. */
export type ObjectSchema = z.ZodType<object, object>;

/**
 * The constraint on what a method returns. Left to itself, the compiler would let an unknown output pass, and widen
 * `'up'` to a string that fits no enum.
 */
export type Exactly<Given, Schema extends ObjectSchema> = Frozen<z.input<Schema>> & {
  [Key in Exclude<keyof Given, KeysOf<z.input<Schema>>>]?: never;
};

type Frozen<Value> = Value extends object ? { readonly [Key in keyof Value]: Frozen<Value[Key]> } : Value;
type KeysOf<Union> = Union extends unknown ? keyof Union : never;

/**
 * What an optional method returns. While the schema is still being inferred, the second branch stops the compiler from
 * widening literals; once it is known, that branch is `never`.
 */
type Reply<Schema, Value> = Awaitable<NoInfer<Value> | ([Schema] extends [never] ? Literals : never)>;
type Literals = '' | 0 | true | Literals[] | { [key: string]: Literals };

/** A resource as it was last applied. */
export interface Self<Config, Outputs> {
  name: string;
  address: string;
  config: Config;
  outputs: Outputs;
}

/** What `onRead` found. Fields that are left out count as unchanged; `null` says that a field is not set. */
export interface Observation<Config, Outputs> {
  config?: { [Field in keyof Config]?: Config[Field] | null | undefined };
  outputs?: Partial<Outputs>;
  /** Why it needs an update even if no field differs, such as "its certificate expires soon". */
  outdated?: string;
}

/** A config for the reference docs and the conformance check, written as in a manifest. */
export interface Example {
  title?: string;
  config: Record<string, unknown>;
  /** Fields to change in order to try an update. */
  update?: Record<string, unknown>;
  /** Steps of the conformance check that cannot hold for this type, each with the reason, which the report shows. */
  skip?: Partial<Record<SkippableStep, string>>;
}

export type SkippableStep =
  | 'create again'
  | 'read'
  | 'plan'
  | 'update'
  | 'update without a change'
  | 'import'
  | 'read after delete'
  | 'delete again'
  | 'read again'
  | 'secrets';

interface CommonDefinition<ConfigSchema, OutputsSchema> {
  description?: string;
  examples?: Example[];
  config: ConfigSchema;
  outputs: OutputsSchema;
  /** For each lifecycle call. Ten minutes by default. */
  timeout?: Duration;
  /** Five by default, from one second apart and doubling. */
  attempts?: number;
  /** The most calls of this type at once in a worker, within the project's limit. */
  concurrency?: number;
}

export interface ResourceDefinition<
  ConfigSchema extends ObjectSchema,
  OutputsSchema extends ObjectSchema,
  Methods,
  Client,
  Config = z.output<ConfigSchema>,
  Outputs = z.output<OutputsSchema>,
  Returned = NoInfer<z.input<OutputsSchema>>,
  Created = Returned,
  Updated = Returned,
> extends CommonDefinition<ConfigSchema, OutputsSchema> {
  /** Must be idempotent, unless `idempotentCreate` is false. */
  onCreate(context: CreateContext<Config, Outputs, Client>): Awaitable<Created>;
  /** Must be idempotent. */
  onUpdate(context: UpdateContext<Config, Outputs, Client>): Awaitable<Updated>;
  /** An object that is already gone is success. */
  onDelete(context: DeleteContext<Config, Outputs, Client>): Awaitable<unknown>;
  /** Returns the object as it really is, or `undefined` when it is gone. Throw when that cannot be told. */
  onRead?(
    context: ReadContext<Config, Outputs, Client>,
  ): Reply<OutputsSchema, Observation<Config, Outputs> | undefined>;
  /** Returns the config, as a manifest would give it, and the outputs of an object that exists. */
  onImport?(
    context: ImportContext<Client>,
  ): Reply<OutputsSchema, { config: z.input<ConfigSchema>; outputs: Returned } | undefined>;
  /** Adjusts a change. It runs while planning and again before the call, so it must not have effects. */
  onPlan?(context: PlanContext<Config, Outputs, Client>): Reply<OutputsSchema, PlanAdjustment<Outputs> | undefined>;
  /** Names the real object. Holdfast never deletes an object that another record also names. */
  identity?(self: Self<Config, Outputs>): string;
  /** Functions that dependents can call on the resolved instance. */
  methods?(self: Self<Config, Outputs> & { readonly client: Client }): Methods;
  /** Serves the creates that arrive together. Returns, in their order, each one's outputs or an `Error`. */
  createBatch?(contexts: CreateContext<Config, Outputs, Client>[]): Reply<OutputsSchema, (Returned | Error)[]>;
  /** Serves the reads that arrive together. Returns, in their order, what `onRead` would, or an `Error`. */
  readBatch?(
    contexts: ReadContext<Config, Outputs, Client>[],
  ): Reply<OutputsSchema, (Observation<Config, Outputs> | undefined | Error)[]>;
  /** For this long after a create, a read that finds nothing is tried again before it is believed. */
  visibleWithin?: Duration;
  /** The version of the schemas; 1 by default. */
  version?: number;
  /** Turns what was stored at `fromVersion` into what the next version stores. */
  migrate?(
    stored: { config: JsonObject; outputs: JsonObject },
    fromVersion: number,
  ): { config: Record<string, unknown>; outputs: Record<string, unknown> };
  /** `'delete-first'` by default, and always for an owner of subresources. */
  replace?: ReplaceOrder;
  /** `'children-first'` by default; `'owner-first'` when the owner needs its subresources in order to shut down. */
  cascade?: 'children-first' | 'owner-first';
  /** With `false`, a create that was cut off ends in "outcome unknown" and is not called again. */
  idempotentCreate?: boolean;
  /** With `false`, what a failed create had checkpointed is deleted by the next apply, and not finished. */
  resumeCreate?: boolean;
}

export interface DataSourceDefinition<
  ConfigSchema extends ObjectSchema,
  OutputsSchema extends ObjectSchema,
  Client,
  Returned = NoInfer<z.input<OutputsSchema>>,
> extends CommonDefinition<ConfigSchema, OutputsSchema> {
  /** Returns the outputs. Must not change anything. */
  onRead(context: DataContext<z.output<ConfigSchema>, Client>): Awaitable<Returned>;
}

type Arguments<Parameters extends readonly z.ZodType[], Rest extends z.ZodType> = [
  ...{ -readonly [Index in keyof Parameters]: z.output<Parameters[Index]> },
  ...z.output<Rest>[],
];

export interface FunctionDefinition<
  Parameters extends readonly z.ZodType[],
  Returns extends z.ZodType,
  Rest extends z.ZodType,
> {
  description?: string;
  /** One schema for each argument. */
  parameters: Parameters;
  /** The schema of any further arguments. */
  rest?: Rest;
  returns: Returns;
  /** Must give the same result for the same arguments. */
  run(...args: Arguments<Parameters, Rest>): Awaitable<NoInfer<z.input<Returns>>>;
}

export interface Member<Kind extends string> {
  readonly kind: Kind;
  readonly provider: AnyProvider;
  /** As a manifest's `resource` gives it, so a data source's starts with `data.`. */
  readonly name: string;
}

/** What `provider.resource()` returns. Export it from the provider's module. */
export interface ResourceType<
  ConfigSchema extends ObjectSchema,
  OutputsSchema extends ObjectSchema,
  Methods = unknown,
  Client = unknown,
  Name extends string = string,
>
  extends Member<'resource'>, ResourceDefinition<ConfigSchema, OutputsSchema, Methods, Client> {
  readonly name: Name;
}

export type DataSource<
  ConfigSchema extends ObjectSchema,
  OutputsSchema extends ObjectSchema,
  Client = unknown,
> = Member<'data'> & DataSourceDefinition<ConfigSchema, OutputsSchema, Client>;

export type ProviderFunction<
  Parameters extends readonly z.ZodType[] = readonly z.ZodType[],
  Returns extends z.ZodType = z.ZodType,
  Rest extends z.ZodType = z.ZodType,
> = Member<'function'> & FunctionDefinition<Parameters, Returns, Rest>;

export interface AnyResourceType extends Member<'resource' | 'data'> {
  readonly config: ObjectSchema;
  readonly outputs: ObjectSchema;
  /** @internal Another name that manifests may use for it. Addresses always have `name`. */
  readonly alias?: string;
}

type MethodsOf<Type> = Type extends { methods?(self: never): infer Methods } ? Methods : unknown;

/** A ready resource, with its type's methods. */
export type InstanceOf<Type extends AnyResourceType> = Self<z.output<Type['config']>, z.output<Type['outputs']>> &
  DependencyInput<Type> &
  MethodsOf<Type>;

declare const TYPE: unique symbol;

/** What a subresource's `dependency` field can be given: a dependency, a handle or an instance of that type. */
export interface DependencyInput<Type extends AnyResourceType> {
  readonly address: string;
  /** Only the compiler sees this. It keeps a resource of one type out of a field for another. */
  readonly [TYPE]: { name: Type['name']; outputs: z.output<Type['outputs']> };
}

/** The value of a `dependency` field. */
export interface DependencyOn<Type extends AnyResourceType> extends DependencyInput<Type> {
  readonly name: string;
  resolve(): Promise<InstanceOf<Type>>;
}
