import type { z } from 'zod';
import { DATA_PREFIX, isIdentifier, SETTINGS } from '../model/address.js';
import { didYouMean } from '../model/diagnostic.js';
import { parseDuration } from '../model/duration.js';
import { HoldfastError } from '../model/errors.js';
import { isList, isMap, type JsonObject } from '../model/value.js';
import type { PlanAdjustment, PlanContext, ProjectInfo } from './context.js';
import type {
  DataSource,
  DataSourceDefinition,
  Exactly,
  FunctionDefinition,
  ObjectSchema,
  ProviderFunction,
  ResourceDefinition,
  ResourceType,
} from './resource.js';

type Checks = Pick<PlanAdjustment<object>, 'errors' | 'warnings'> | undefined;

export interface ProviderDefinition<Settings extends ObjectSchema, Client> {
  description?: string;
  /** The provider's settings, which a manifest declares as `resource: provider`. */
  config?: Settings;
  /**
   * Returns `ctx.client`. It is called on first use, once for each distinct settings. When the worker stops, the
   * client's `Symbol.asyncDispose`, `Symbol.dispose`, `close`, `end` or `destroy` method is called: the first it has.
   */
  configure?(config: z.output<Settings>, context: { project: ProjectInfo }): Client | Promise<Client>;
  /** Checks new or changed settings while planning. */
  onPlan?(context: PlanContext<Record<string, unknown>, object>): Checks | Promise<Checks>;
}

export interface AnyProvider extends ProviderDefinition<ObjectSchema, unknown> {
  readonly kind: 'provider';
  readonly name: string;
  /** @internal Variables that it reads by itself with these settings, and that say where objects live. */
  locationVariables?(settings: JsonObject): string[];
  /** @internal Frees what loading it took. Its clients have been disposed of by then. */
  close?(): Promise<void>;
}

export interface Provider<Settings extends ObjectSchema, Client> extends ProviderDefinition<Settings, Client> {
  readonly kind: 'provider';
  readonly name: string;
  resource<
    Name extends string,
    Config extends ObjectSchema,
    Outputs extends ObjectSchema,
    const Created extends Exactly<Created, Outputs>,
    const Updated extends Exactly<Updated, Outputs>,
    Methods = unknown,
  >(
    name: Name,
    definition: ResourceDefinition<
      Config,
      Outputs,
      Methods,
      Client,
      z.output<Config>,
      z.output<Outputs>,
      NoInfer<z.input<Outputs>>,
      Created,
      Updated
    >,
  ): ResourceType<Config, Outputs, Methods, Client, Name>;
  dataSource<Config extends ObjectSchema, Outputs extends ObjectSchema, const Found extends Exactly<Found, Outputs>>(
    name: string,
    definition: DataSourceDefinition<Config, Outputs, Client, Found>,
  ): DataSource<Config, Outputs, Client>;
  function<
    const Parameters extends readonly z.ZodType[],
    Returns extends z.ZodType,
    Rest extends z.ZodType = z.ZodNever,
  >(
    name: string,
    definition: FunctionDefinition<Parameters, Returns, Rest>,
  ): ProviderFunction<Parameters, Returns, Rest>;
}

/** Starts a provider. The types and functions that its module exports are the ones that manifests can use. */
export function defineProvider<Settings extends ObjectSchema = z.ZodObject<Record<string, never>>, Client = undefined>(
  providerName: string,
  definition: ProviderDefinition<Settings, Client> = {},
): Provider<Settings, Client> {
  check(providerName, definition, {
    config: optional(SCHEMA),
    configure: optional(FUNCTION),
    onPlan: optional(FUNCTION),
  });
  const provider: Provider<Settings, Client> = {
    ...definition,
    kind: 'provider',
    name: providerName,
    resource(name, resource) {
      if (name === SETTINGS) throw invalid(name, `"${SETTINGS}" names a provider's settings.`, 'Choose another name.');
      check(name, resource, RESOURCE);
      // What the methods return fits the outputs, though the compiler cannot tell while both are generic.
      return { ...resource, kind: 'resource', provider, name } as never;
    },
    dataSource(name, dataSource) {
      check(name, dataSource, { ...COMMON, onRead: FUNCTION });
      return { ...dataSource, kind: 'data', provider, name: DATA_PREFIX + name } as never;
    },
    function(name, fn) {
      check(name, fn, { parameters: SCHEMAS, rest: optional(SCHEMA), returns: SCHEMA, run: FUNCTION });
      return { ...fn, kind: 'function', provider, name };
    },
  };
  return provider;
}

// Providers may be plain JavaScript, and TypeScript ones are loaded without a type check, so definitions are checked here.
interface Rule {
  expected: string;
  holds(value: unknown): boolean;
}

const isSchema = (value: unknown): boolean => typeof value === 'object' && value !== null && '_zod' in value;
const optional = (rule: Rule): Rule => ({ ...rule, holds: (value) => value === undefined || rule.holds(value) });
const oneOf = (...choices: unknown[]): Rule =>
  optional({
    expected: choices.map((one) => JSON.stringify(one)).join(' or '),
    holds: (value) => choices.includes(value),
  });

const SCHEMA: Rule = { expected: 'a zod 4 schema', holds: isSchema };
const SCHEMAS: Rule = {
  expected: 'a list of schemas',
  holds: (value) => Array.isArray(value) && value.every(isSchema),
};
const FUNCTION: Rule = { expected: 'a function', holds: (value) => typeof value === 'function' };
const COUNT = optional({
  expected: 'a whole number from 1',
  holds: (value) => Number.isInteger(value) && Number(value) > 0,
});
const DURATION = optional({
  expected: "milliseconds, or a duration such as '2m'",
  holds: (value) => (typeof value === 'string' || typeof value === 'number') && parseDuration(value) !== undefined,
});

const COMMON: Record<string, Rule> = {
  examples: optional({
    expected: 'a list of { config, title?, update?, skip? }',
    holds: (value) => isList(value) && value.every(isMap),
  }),
  config: SCHEMA,
  outputs: SCHEMA,
  timeout: DURATION,
  attempts: COUNT,
  concurrency: COUNT,
};

const RESOURCE: Record<string, Rule> = {
  ...COMMON,
  onCreate: FUNCTION,
  onUpdate: FUNCTION,
  onDelete: FUNCTION,
  ...Object.fromEntries(
    ['onRead', 'onImport', 'onPlan', 'identity', 'methods', 'createBatch', 'readBatch', 'migrate'].map((key) => [
      key,
      optional(FUNCTION),
    ]),
  ),
  visibleWithin: DURATION,
  version: COUNT,
  replace: oneOf('delete-first', 'create-first'),
  cascade: oneOf('children-first', 'owner-first'),
  idempotentCreate: oneOf(true, false),
  resumeCreate: oneOf(true, false),
};

function check(name: string, definition: object, rules: Record<string, Rule>): void {
  if (typeof name !== 'string' || !isIdentifier(name)) {
    throw invalid(name, 'The name is not valid.', 'Start with a letter, then use letters, digits, "_" and "-".');
  }
  const given: Record<string, unknown> = { ...definition };
  const unknown = Object.keys(given).find((key) => key !== 'description' && !Object.hasOwn(rules, key));
  if (unknown !== undefined) {
    const options = ['description', ...Object.keys(rules)];
    const hint = didYouMean(unknown, options) ?? `The options are ${options.join(', ')}.`;
    throw invalid(name, `There is no option "${unknown}".`, hint);
  }
  for (const [key, rule] of Object.entries(rules)) {
    if (!rule.holds(given[key]))
      throw invalid(name, `"${key}" must be ${rule.expected}.`, `Set "${key}" in the definition.`);
  }
}

function invalid(name: string, problem: string, hint: string): HoldfastError {
  return new HoldfastError('invalid-definition', `Cannot define "${name}". ${problem}`, { hint });
}
