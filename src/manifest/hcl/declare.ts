import { DEFAULT_SETTINGS } from '../../model/address.js';
import type { CtyValue } from '../../model/cty/value.js';
import type { Declaration } from '../../model/declaration.js';
import { suggest } from '../../model/diagnostic.js';
import type { Expression } from '../../model/expression.js';
import { evaluate } from '../../model/hcl/evaluate.js';
import { textNode } from '../../model/hcl/parse-template.js';
import { textOf } from '../../model/hcl/print.js';
import { toStored } from '../../model/hcl/stored.js';
import { HclError, type Node, type NodeOf, type Spot } from '../../model/hcl/syntax.js';
import type { Path } from '../../model/path.js';
import type { TypeSchema } from '../../model/planner.js';
import { formatKey, OUTPUT_TYPE, type InstanceKey } from '../../model/terraform-address.js';
import { attributesOf, fieldName, isTyped, typeEntry, typeField } from './attributes.js';
import { formatProviderName, invalid, type Output, type ProviderName, type Resource } from './blocks.js';
import type { ModuleInstance } from './instance.js';
import type { ProviderBlock } from './module.js';
import { INVALID } from './round.js';

function childrenOf(instance: ModuleInstance): ModuleInstance[] {
  return [...instance.module.calls.values()].flatMap((call) => [
    ...(instance.round.task(() => instance.children(call, call.at))?.values() ?? []),
  ]);
}

/** Works out only which instances there are, so that too many are refused before any is evaluated. */
export function countInstances(instance: ModuleInstance): void {
  for (const resource of instance.module.resources.values())
    instance.round.task(() => instance.instances(resource, resource.at));
  childrenOf(instance).forEach(countInstances);
}

/** Declares all that a module instance holds. Returns it and the instances below it. */
export function declareModule(instance: ModuleInstance): ModuleInstance[] {
  const { module, round } = instance;
  // What nothing uses is evaluated too, for its mistakes and its conditions.
  for (const variable of module.variables.values()) round.task(() => instance.variable(variable, variable.at));
  for (const { name, at } of module.locals.values()) round.task(() => instance.local(name, at));
  for (const provider of module.providers.values()) round.task(() => declareSettings(instance, provider));
  for (const resource of module.resources.values()) {
    for (const [key, bindings] of round.task(() => instance.instances(resource, resource.at)) ?? [])
      round.task(() => declareResource(instance, resource, key, bindings));
  }
  const below = childrenOf(instance).flatMap(declareModule);
  for (const output of module.outputs.values())
    round.task(() => (instance.caller ? instance.output(output, output.at) : declareOutput(instance, output)));
  return [instance, ...below];
}

/** Each argument is evaluated alone, so that the mistakes of all are reported. */
function configOf(
  instance: ModuleInstance,
  node: NodeOf<'object'>,
  schema: TypeSchema,
  bindings: Record<string, CtyValue>,
): Expression {
  const environment = instance.environment(bindings);
  const entries = node.entries.flatMap(({ key, value: expression }) => {
    const name = textOf(key) ?? '';
    const value = instance.round.mistakes.attempt(() => evaluate(expression, environment)) ?? INVALID;
    const typed = isTyped(schema.config, name) ? typeEntry(name, value) : {};
    // In HCL, null is how an argument is left out.
    return Object.entries(
      value.kind === 'null' ? typed : { [name]: toStored(value, schema.config.at(name)), ...typed },
    );
  });
  return { kind: 'map', entries: Object.fromEntries(entries) };
}

function declareResource(
  instance: ModuleInstance,
  resource: Resource,
  key: InstanceKey,
  bindings: Record<string, CtyValue>,
): void {
  const { configuration, round } = instance;
  const [schema, node] = [configuration.schemas.get(resource), configuration.bodies.get(resource)];
  if (schema === undefined || node === undefined) return;
  const [address, name, { at }] = [instance.addressOf(resource, key), resource.reference + formatKey(key), resource];
  const attempt = <Result>(work: () => Result): Result | undefined => round.mistakes.attempt(work);

  round.unfinished.add(address);
  instance.instances(resource, at);
  instance.inheritNeeds();
  instance.dependOn(resource.dependsOn);
  attempt(() => instance.check(resource.preconditions, `${name}.precondition`, bindings));
  const config = configOf(instance, node, schema, bindings);
  const ignore = attempt(() => ignoredIn(resource, schema)) ?? [];
  const using = attempt(() => settingsFor(instance, resource.provider, at));
  const providerSource = configuration.providerOf(instance.module, resource.provider.name).source;
  const declaration: Partial<Declaration> = {
    ...(using !== undefined && { using }),
    ...(providerSource !== undefined && { providerSource }),
    lifecycle: { ...resource.lifecycle, ...(ignore.length > 0 && { ignore }) },
  };
  round.declare({ address, source: instance.sourceOf(at), at, node, config, declaration });
  round.declared.set(instance.prefix + name, address);

  if (resource.postconditions.length === 0) return;
  round.need([address]);
  const guard = instance.check(resource.postconditions, `${name}.postcondition`, {
    ...bindings,
    self: attributesOf(address, schema),
  });
  if (guard !== undefined) round.guards.set(address, guard);
}

function ignoredIn({ ignore }: Resource, { config, attributes }: TypeSchema): Path[] {
  if (ignore === 'all') return config.names.map((field) => [field]);
  return ignore.flatMap(({ path: [first, ...rest], at }) => {
    const field = fieldName(String(first), config);
    const path = [field, ...rest];
    if (isTyped(config, field)) return [path, ...(path.length === 1 ? [[typeField(field)]] : [])];
    if (config.names.includes(field)) return [path];
    // What only the provider sets is never a change of ours.
    if (attributes.has(field)) return [];
    throw new HclError(
      'unknown-field',
      `There is no argument "${field}" to ignore.`,
      at,
      suggest(field, config.names, 'arguments'),
    );
  });
}

const isEmpty = ({ body }: ProviderBlock): boolean => body.attributes.length + body.blocks.length === 0;

/** The name of the settings that a provider's name stands for in a module; nothing for the default ones. */
function settingsFor(instance: ModuleInstance, provider: ProviderName, at: Spot): string | undefined {
  const { caller, prefix } = instance;
  const own = instance.module.providers.get(formatProviderName(provider));
  const passed = caller?.call.providers.get(formatProviderName(provider));
  if (own !== undefined && (!isEmpty(own) || (own.alias !== undefined && passed === undefined)))
    return caller ? prefix + (own.alias ?? DEFAULT_SETTINGS) : own.alias;
  if (caller && passed) return settingsFor(caller.parent, passed, caller.call.at);
  if (provider.alias !== undefined)
    throw invalid(
      `There is no provider "${formatProviderName(provider)}" here.`,
      { at },
      'Declare it with an alias, or pass it to the module in "providers".',
    );
  if (!caller && instance.module.providers.has(`${provider.name}.${DEFAULT_SETTINGS}`))
    throw invalid(
      `This would get the settings of "${provider.name}.${DEFAULT_SETTINGS}", since those with no alias have that name too.`,
      { at },
      'Give that provider block another alias.',
    );
  const { name } = instance.configuration.providerOf(instance.module, provider.name);
  return (
    caller && settingsFor(caller.parent, { name: instance.configuration.localName(caller.parent.module, name) }, at)
  );
}

function declareSettings(instance: ModuleInstance, provider: ProviderBlock): void {
  const { configuration, caller, prefix } = instance;
  const [schema, node, { at }] = [configuration.schemas.get(provider), configuration.bodies.get(provider), provider];
  const standsForAnother =
    isEmpty(provider) && (provider.alias === undefined || caller?.call.providers.has(formatProviderName(provider)));
  if (schema === undefined || node === undefined || standsForAnother) return;
  const address = `${schema.name}/${prefix}${provider.alias ?? DEFAULT_SETTINGS}`;
  instance.round.unfinished.add(address);
  instance.round.declare({
    address,
    source: instance.sourceOf(at),
    at,
    node,
    config: configOf(instance, node, schema, {}),
  });
}

function declareOutput(instance: ModuleInstance, output: Output): void {
  const { at, name } = output;
  const value = instance.output(output, at);
  const entries = {
    value: toStored(value),
    ...typeEntry('value', value),
    ...(output.sensitive && { sensitive: true }),
  };
  const node: Node = { kind: 'object', at, entries: [{ key: textNode('value', at), value: output.value }] };
  instance.round.declare({
    address: `${OUTPUT_TYPE}/${name}`,
    source: instance.sourceOf(at),
    at,
    node,
    config: { kind: 'map', entries },
  });
}
