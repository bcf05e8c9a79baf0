import { SETTINGS, splitAddress, typeOf, type Address } from '../model/address.js';
import { suggest } from '../model/diagnostic.js';
import { HoldfastError } from '../model/errors.js';
import type { AnyProvider } from '../sdk/provider.js';
import type { AnyResourceType, ProviderFunction } from '../sdk/resource.js';
import { settingsType, typeOfMember, type Type } from './types.js';

export type ProviderModule = Record<string, unknown>;
export type Export = AnyProvider | AnyResourceType | ProviderFunction;

function isExport(value: unknown): value is Export {
  const { kind, name } = Object(value) as { kind?: unknown; name?: unknown };
  return typeof name === 'string' && ['provider', 'resource', 'data', 'function'].includes(String(kind));
}

/** What a module registers: its exports, and those of a default export that is a list or a map. */
export function exportsOf(module: ProviderModule): Export[] {
  const grouped = isExport(module.default) ? [] : Object.values(Object(module.default) as object);
  return [...new Set([...Object.values(module), ...(grouped as unknown[])].filter(isExport))];
}

/** The providers that a project can use. */
export class Catalog {
  readonly #providers = new Map<string, AnyProvider>();
  readonly #types = new Map<string, Type>();
  readonly #aliases = new Map<string, string>();
  readonly #functions = new Map<string, ProviderFunction>();
  readonly #members = new Map<string, Export>();
  readonly #builtIn: Record<string, () => Promise<ProviderModule>>;
  readonly #loaded = new Set<string>();
  readonly #disabled: ReadonlySet<string>;
  readonly #loading = new Map<string, Promise<void>>();

  /**
   * A built-in provider is imported when it is first needed, unless one of that name has been added by then.
   * `disabled` names types, and whole providers, that are not to be found.
   */
  constructor(builtIn: Record<string, () => Promise<ProviderModule>> = {}, disabled: string[] = []) {
    this.#disabled = new Set(disabled);
    this.#builtIn = { ...builtIn };
  }

  /** Has this provider loaded when it is first needed, in place of a built-in one of that name. */
  provide(name: string, load: () => Promise<ProviderModule>): void {
    this.#builtIn[name] = load;
  }

  has(provider: string): boolean {
    return this.#providers.has(provider) || Object.hasOwn(this.#builtIn, provider);
  }

  /** Whether the provider came through `add`, as the project's own modules do. */
  isAdded(provider: string): boolean {
    return this.#providers.has(provider) && !this.#loaded.has(provider);
  }

  add(member: Export): void {
    const provider = member.kind === 'provider' ? member : member.provider;
    if (!this.#providers.has(provider.name)) {
      this.#providers.set(provider.name, provider);
      this.#types.set(`${provider.name}/${SETTINGS}`, settingsType(provider));
    }
    const name = `${provider.name}/${member.name}`;
    const key = `${member.kind} ${name}`;
    if (this.#providers.get(provider.name) !== provider || (this.#members.get(key) ?? member) !== member) {
      const what = this.#providers.get(provider.name) === provider ? name : `The provider "${provider.name}"`;
      throw new HoldfastError('duplicate-provider', `${what} is defined twice.`, {
        hint: 'Rename one, or define it once and import it.',
      });
    }
    if (this.#members.has(key)) return;
    this.#members.set(key, member);
    if (member.kind === 'function' && !this.#isDisabled(name)) this.#functions.set(name, member);
    if (member.kind === 'function' || member.kind === 'provider') return;
    this.#types.set(name, typeOfMember(member));
    if (member.alias !== undefined) this.#aliases.set(`${provider.name}/${member.alias}`, name);
  }

  /** Makes the providers of these addresses, types or functions available to the methods below. */
  async load(names: Iterable<string>): Promise<void> {
    for (const provider of new Set(Array.from(names, (name) => name.split('/', 1)[0] ?? name))) {
      const builtIn = Object.hasOwn(this.#builtIn, provider) ? this.#builtIn[provider] : undefined;
      if (builtIn === undefined || this.#providers.has(provider)) continue;
      const loading =
        this.#loading.get(provider) ?? builtIn().then((module) => exportsOf(module).forEach((one) => this.add(one)));
      this.#loading.set(provider, loading);
      this.#loaded.add(provider);
      await loading.finally(() => this.#loading.delete(provider));
    }
  }

  async loadAll(): Promise<void> {
    await this.load(Object.keys(this.#builtIn));
  }

  find(address: Address): Type | undefined {
    const name = typeOf(address);
    return this.#isDisabled(name) ? undefined : this.#types.get(name);
  }

  /** The names of all providers and of the loaded types, disabled or not. */
  get names(): string[] {
    return [...new Set([...this.#providers.keys(), ...Object.keys(this.#builtIn), ...this.#types.keys()])];
  }

  /** The address with its type's own name, where it has an alias. Its provider must be loaded. */
  canonical(address: Address): Address {
    const name = this.#aliases.get(typeOf(address));
    return name === undefined ? address : `${name}/${splitAddress(address).name}`;
  }

  get hasAliases(): boolean {
    return this.#aliases.size > 0;
  }

  /** As `find`, but loads the provider first, and throws when there is no such type. */
  async require(address: Address): Promise<Type> {
    await this.load([address]);
    const type = this.find(address);
    if (type !== undefined) return type;
    const { code, message, hint } = this.explainMissing(address);
    throw new HoldfastError(code, message, { hint });
  }

  explainMissing(address: Address): { code: string; message: string; hint: string; key: 'provider' | 'resource' } {
    const { provider, resource } = splitAddress(address);
    if (this.#isDisabled(typeOf(address))) {
      const hint = 'It is turned off by "disabled_types" or HOLDFAST_DISABLED_TYPES, here or on the worker.';
      return { code: 'type-disabled', message: `The type ${typeOf(address)} is disabled.`, hint, key: 'resource' };
    }
    if (!this.#providers.has(provider)) {
      const known = [...new Set([...this.#providers.keys(), ...Object.keys(this.#builtIn)])];
      const hint = `${suggest(provider, known, 'providers')} Others are listed under "providers" in holdfast.toml.`;
      return { code: 'unknown-provider', message: `There is no provider "${provider}".`, hint, key: 'provider' };
    }
    const known = [...this.#types.keys()]
      .filter((name) => name.startsWith(`${provider}/`))
      .map((name) => name.slice(provider.length + 1));
    const hint = `${suggest(resource, known, 'types')} A type must be exported from its provider's module.`;
    return {
      code: 'unknown-type',
      message: `The provider "${provider}" has no type "${resource}".`,
      hint,
      key: 'resource',
    };
  }

  /** The loaded types, by name. */
  get types(): Type[] {
    return [...this.#types.values()]
      .filter(({ name }) => !this.#isDisabled(name))
      .sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** The loaded providers' functions, each named `provider/function`. */
  get functions(): ReadonlyMap<string, ProviderFunction> {
    return this.#functions;
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#providers.values()].map(async (provider) => provider.close?.()));
  }

  #isDisabled(name: string): boolean {
    return this.#disabled.has(name) || this.#disabled.has(name.slice(0, name.indexOf('/')));
  }
}
