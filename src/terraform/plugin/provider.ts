import type { Export } from '../../engine/catalog.js';
import { DATA_PREFIX, isIdentifier, SETTINGS } from '../../model/address.js';
import { HoldfastError, messageOf } from '../../model/errors.js';
import type { AnyProvider } from '../../sdk/provider.js';
import type { AnyResourceType, ProviderFunction } from '../../sdk/resource.js';
import { fromPlain, toPlain } from '../cty/plain.js';
import { typeFromJson } from '../cty/type-json.js';
import type { Draft } from '../protocol/messages.js';
import { readDynamicValue, writeDynamicValue } from '../protocol/values.js';
import { CAPABILITIES } from './calls.js';
import { configValue } from './config.js';
import type { Connection } from './connection.js';
import { checked, errorIn } from './diagnostics.js';
import { argumentsSchema, inputSchema, outputsSchema, resultSchema, settingsSchema } from './fields.js';
import { dataSourceMethods, reporting, resourceMethods } from './lifecycle.js';
import { locationVariables, markLocation, type Chosen } from './location.js';
import { Plugin, Slot } from './plugin.js';
import type { Program } from './process.js';
import { typeOf, type FunctionSchema, type Parameter, type ProviderSchema, type TypeSchema } from './schema.js';
import type { PluginType } from './state.js';

/** Providers compare this with the release that brought a feature. Write-only attributes are the latest that we use. */
const TERRAFORM_VERSION = '1.11.0';
/** For calls that belong to no resource, and so have no time limit of their own. */
const CALL_MS = 600_000;

/** A Terraform provider, as the exports of a provider's module. `schemaCache` is a folder. */
export async function loadPlugin(program: Program, schemaCache: string, chosen: Chosen): Promise<Export[]> {
  const plugin = new Plugin(program);
  try {
    return exportsOf(plugin, await plugin.loadSchema(schemaCache), chosen);
  } catch (error) {
    await plugin.close();
    throw error;
  }
}

function exportsOf(plugin: Plugin, schema: ProviderSchema, chosen: Chosen): Export[] {
  const { name: given } = plugin.program;
  const ownName = ownNameOf(given, [...Object.keys(schema.resources), ...Object.keys(schema.dataSources)]);
  const fields = markLocation(given, schema.settings.fields, chosen);
  const provider: AnyProvider = {
    ...providerOf(plugin, { ...schema.settings, fields }),
    locationVariables: (settings) => locationVariables(ownName, fields, settings, chosen),
  };
  const types = (kind: 'resource' | 'data', all: ProviderSchema['resources']): Export[] =>
    Object.entries(all).map(([typeName, text]) => {
      const short = typeName.startsWith(`${ownName}_`) ? typeName.slice(ownName.length + 1) : typeName;
      const prefix = kind === 'data' ? DATA_PREFIX : '';
      const name =
        prefix + (isIdentifier(short) && short !== SETTINGS && !Object.hasOwn(all, short) ? short : typeName);
      const alias = name === prefix + typeName ? undefined : prefix + typeName;
      return lazyType({ kind, provider, name, alias }, text, { typeName, plugin, provider: schema });
    });
  const functions = Object.entries(schema.functions).map(([name, one]) => functionOf(provider, plugin, name, one));
  return [provider, ...types('resource', schema.resources), ...types('data', schema.dataSources), ...functions];
}

/** Types start with their provider's own name, which need not be the one that the project gave it. */
function ownNameOf(name: string, typeNames: string[]): string {
  const words = new Set(typeNames.map((typeName) => typeName.split('_', 1)[0]));
  return words.size === 1 && !typeNames.every((one) => one.startsWith(`${name}_`)) ? [...words].join() : name;
}

function providerOf(plugin: Plugin, { fields, description }: TypeSchema): AnyProvider {
  const { name } = plugin.program;
  const encode = (settings: unknown): Draft<'DynamicValue'> =>
    writeDynamicValue(configValue(settings, fields), typeOf(fields));

  async function configured(settings: object): Promise<Connection> {
    const config = encode(settings);
    const connection = await plugin.claim();
    const patience = { signal: AbortSignal.timeout(CALL_MS) };
    const request = { config, terraformVersion: TERRAFORM_VERSION, client: CAPABILITIES };
    try {
      const error =
        errorIn(await connection.call('ValidateProviderConfig', { config }, patience)) ??
        errorIn(await connection.call('ConfigureProvider', request, patience));
      if (error === undefined) return connection;
      throw new HoldfastError(
        'invalid-provider-settings',
        `The Terraform provider "${name}" refuses its settings: ${messageOf(error)}`,
        {
          hint: `Settings are declared with { provider: ${name}, resource: provider, name: default, config: … }.`,
        },
      );
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  return {
    kind: 'provider',
    name,
    description: description || undefined,
    config: settingsSchema(fields),
    configure: (settings) => new Slot(() => configured(settings)),
    onPlan: ({ draft, signal }) =>
      reporting(
        async (warn) =>
          void checked(await plugin.any.call('ValidateProviderConfig', { config: encode(draft) }, { signal }), warn),
      ),
    close: () => plugin.close(),
  };
}

type Names = Pick<AnyResourceType, 'kind' | 'provider' | 'name' | 'alias'>;

/** Its schema is parsed when the type is first used. */
function lazyType(names: Names, text: string, rest: Omit<PluginType, 'schema'>): AnyResourceType {
  let schema: TypeSchema | undefined;
  const terraform: PluginType = {
    ...rest,
    get schema() {
      return (schema ??= JSON.parse(text) as TypeSchema);
    },
  };
  const member = {
    ...names,
    ...(names.kind === 'data' ? dataSourceMethods(terraform) : resourceMethods(terraform)),
    terraform,
    get description() {
      return terraform.schema.description || undefined;
    },
    get config() {
      return argumentsSchema(terraform.schema.fields);
    },
    get outputs() {
      return outputsSchema(terraform.schema.fields);
    },
  };
  return member;
}

function functionOf(provider: AnyProvider, plugin: Plugin, name: string, schema: FunctionSchema): ProviderFunction {
  const { parameters, variadic, description } = schema;
  const returns = typeFromJson(schema.returns);
  const schemaOf = ({ type, allowNull }: Parameter): ProviderFunction['returns'] =>
    allowNull ? inputSchema(typeFromJson(type)).nullable() : inputSchema(typeFromJson(type));
  return {
    kind: 'function',
    provider,
    name,
    description,
    parameters: parameters.map(schemaOf),
    rest: variadic && schemaOf(variadic),
    returns: resultSchema(returns),
    async run(...given) {
      const values = given.map((value, index) => {
        const type = typeFromJson((parameters[index] ?? variadic)?.type);
        return writeDynamicValue(fromPlain(value, type), type);
      });
      const { result, error } = await plugin.any.call(
        'CallFunction',
        { name, arguments: values },
        { signal: AbortSignal.timeout(CALL_MS) },
      );
      if (error) throw new Error(error.argument === undefined ? error.text : `args[${error.argument}]: ${error.text}`);
      return toPlain(readDynamicValue(result, returns));
    },
  };
}
