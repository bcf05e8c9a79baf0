import { z } from 'zod';
import { DATA_PREFIX, SETTINGS } from '../model/address.js';
import type { Lifecycle } from '../model/declaration.js';
import { LONGEST_TIMER_MS, parseDuration } from '../model/duration.js';
import type { AnyProvider } from '../sdk/provider.js';
import type { AnyResourceType, DataSource, ObjectSchema, ResourceDefinition } from '../sdk/resource.js';
import type { Catalog } from './catalog.js';
import { Shape } from './schema/shape.js';

export type Values = Record<string, unknown>;

/** A definition as the engine sees it: it trusts none of the author's types, and validates whatever is returned. */
type Definition = ResourceDefinition<ObjectSchema, ObjectSchema, unknown, unknown, Values, Values, unknown>;

/** A resource type, a data source or a provider's settings, behind one interface. */
export interface Type {
  /** `provider/resource`. */
  name: string;
  role: 'resource' | 'data' | 'settings';
  provider: AnyProvider;
  definition: Definition;
  config: Shape;
  outputs: Shape;
  version: number;
}

/** The schemas are read on first use. Listing a provider's thousands of types should not build them all. */
function toType(provider: AnyProvider, name: string, role: Type['role'], definition: Definition): Type {
  let config: Shape | undefined;
  let outputs: Shape | undefined;
  return {
    name: `${provider.name}/${name}`,
    role,
    provider,
    definition,
    get config() {
      return (config ??= new Shape([definition.config]));
    },
    get outputs() {
      return (outputs ??= new Shape([definition.outputs]));
    },
    version: definition.version ?? 1,
  };
}

export function typeOfMember(member: AnyResourceType): Type {
  if (member.kind === 'resource')
    return toType(member.provider, member.name, 'resource', member as unknown as Definition);
  const source = member as DataSource<ObjectSchema, ObjectSchema>;
  const read: Definition['onCreate'] = (context) => source.onRead(context);
  const methods = { onRead: undefined, onCreate: read, onUpdate: read, onDelete: () => undefined };
  return toType(member.provider, member.name, 'data', Object.setPrototypeOf(methods, source) as Definition);
}

export function settingsType(provider: AnyProvider): Type {
  const nothing = (): object => ({});
  const { description, config = z.object({}) } = provider;
  return toType(provider, SETTINGS, 'settings', {
    description,
    config,
    outputs: z.object({}),
    onCreate: nothing,
    onUpdate: nothing,
    onDelete: nothing,
    onPlan: provider.onPlan?.bind(provider),
  });
}

/** The name that Terraform has for a type: `tls_private_key`, or `data.tls_public_key`. */
export function terraformTypeOf({ name, role, provider, definition }: Type): string {
  const prefix = role === 'data' ? DATA_PREFIX : '';
  const own = (definition as { terraform?: { typeName: string } }).terraform?.typeName;
  return prefix + (own ?? `${provider.name}_${name.slice(provider.name.length + 1 + prefix.length)}`);
}

/** The other way round. */
export async function findTerraformType(catalog: Catalog, provider: string, name: string): Promise<Type | undefined> {
  await catalog.load([provider]);
  const addresses = [name, name.replace(`${provider}_`, '')].map((one) => catalog.canonical(`${provider}/${one}/`));
  return addresses
    .map((address) => catalog.find(address))
    .find((type) => type && (name === SETTINGS || name === terraformTypeOf(type)));
}

const DEFAULT_TIMEOUT_MS = 600_000;
const DEFAULT_ATTEMPTS = 5;

export function policyOf({ definition }: Type, lifecycle: Lifecycle): { timeoutMs: number; attempts: number } {
  const timeoutMs =
    lifecycle.timeoutMs ?? parseDuration(definition.timeout ?? DEFAULT_TIMEOUT_MS) ?? DEFAULT_TIMEOUT_MS;
  return {
    timeoutMs: Math.min(timeoutMs, LONGEST_TIMER_MS),
    attempts: lifecycle.attempts ?? definition.attempts ?? DEFAULT_ATTEMPTS,
  };
}
