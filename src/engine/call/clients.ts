import { DEFAULT_SETTINGS, formatAddress, SETTINGS } from '../../model/address.js';
import { bareDeclaration } from '../../model/declaration.js';
import { HoldfastError } from '../../model/errors.js';
import type { Expression } from '../../model/expression.js';
import type { Inputs, ObjectLocation } from '../../model/record.js';
import { canonicalJson } from '../../model/value.js';
import type { AnyProvider } from '../../sdk/provider.js';
import { prepare } from '../inputs.js';
import { describeProblems } from '../schema/validate.js';
import type { Type } from '../types.js';
import type { Host } from './host.js';
import { locationIn } from './location.js';

export const NO_SETTINGS: Expression = { kind: 'map', entries: {} };

/** Tells the clients of one provider apart. */
export function clientKey(provider: AnyProvider, settings: Expression | undefined): string {
  return `${provider.name} ${canonicalJson(settings ?? NO_SETTINGS)}`;
}

/** Parses settings with this process's environment. */
export async function parseSettings(
  host: Host,
  provider: AnyProvider,
  settings: Expression | undefined,
): Promise<Inputs> {
  const address = formatAddress({ provider: provider.name, resource: SETTINGS, name: DEFAULT_SETTINGS });
  const declaration = bareDeclaration(settings ?? NO_SETTINGS);
  const options = { catalog: host.catalog, lookup: () => undefined, env: host.env, deferEnv: false };
  const type = await host.catalog.require(address);
  const prepared = await prepare(type, address, declaration, options);
  const { inputs, problems } = prepared;
  if (problems.length === 0) return { ...inputs, location: locationIn(type, prepared, host.env) };
  const list = describeProblems(problems, 'The whole');
  throw new HoldfastError(
    'invalid-provider-settings',
    `The settings of "${provider.name}" are not valid here: ${list}`,
    {
      hint: `${problems[0]?.hint ?? ''} Settings are declared with "resource: provider".`,
    },
  );
}

/** Where these settings lead from this process. Settings that are not valid are left for the call to report. */
export async function locationOf(
  host: Host,
  { provider, role }: Type,
  settings: Expression | undefined,
): Promise<ObjectLocation | undefined> {
  if (role !== 'resource' || provider.config === undefined) return undefined;
  return (await parseSettings(host, provider, settings).catch(() => undefined))?.location;
}

/** What `configure` returned, once for each distinct settings. */
export class Clients {
  readonly #built = new Map<string, Promise<unknown>>();

  get(key: string, build: () => unknown): Promise<unknown> {
    let client = this.#built.get(key);
    if (client === undefined) {
      client = Promise.resolve().then(build);
      this.#built.set(key, client);
      client.catch(() => this.#built.delete(key));
    }
    return client;
  }

  /** Never fails, and gives up on a client that hangs: by now every result has been recorded. */
  async dispose(): Promise<void> {
    const all = Promise.allSettled([...this.#built.values()].map(async (client) => disposeOf(await client)));
    this.#built.clear();
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([all, new Promise((resolve) => (timer = setTimeout(resolve, 5000)))]);
    clearTimeout(timer);
  }
}

function disposeOf(client: unknown): unknown {
  const methods = [Symbol.asyncDispose, Symbol.dispose, 'close', 'end', 'destroy'].map(
    (name) => Reflect.get(Object(client) as object, name) as unknown,
  );
  return (methods.find((method) => typeof method === 'function') as (() => unknown) | undefined)?.call(client);
}
