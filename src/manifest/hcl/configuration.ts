import type { Environment } from '../../model/hcl/scope.js';
import { HclError, placeOf, type NodeOf, type Spot } from '../../model/hcl/syntax.js';
import type { Planner, Requirement, TypeSchema } from '../../model/planner.js';
import { SETTINGS } from '../../model/address.js';
import { suggest } from '../../model/diagnostic.js';
import { reachable } from '../../model/graph.js';
import { normalSource } from '../../model/terraform-address.js';
import { isConfigurationFile } from '../files.js';
import { argumentsOf } from './arguments.js';
import type { Resource } from './blocks.js';
import type { Mistakes } from './mistakes.js';
import type { Module, ProviderBlock } from './module.js';
import { checkCalls, checkNames } from './names.js';
import type { Given } from './variables.js';

interface Parts {
  /** Tells it from the other root modules of one command. */
  id: number;
  root: Module;
  /** `path.root`. */
  rootPath: string;
  /** Where Terraform keeps its own files, from the module's folder. */
  dataFolder: string;
  /** The one that is selected for Terraform. */
  workspace: string;
  variables: Given;
  functions: Environment['functions'];
  /** The sources of the root module's files, by the names that diagnostics give them. */
  sources: ReadonlyMap<string | undefined, string>;
  /** What to do about a name that is not declared. */
  hint: string;
}

const folderOf = (source: string): string => source.replace(/^file:(?:\.\/)?/, '/').replace(/[^/]*$/, '');

/** A root module and all that it calls, with what stays the same from round to round. */
export class Configuration {
  readonly id: number;
  readonly root: Module;
  readonly rootPath: string;
  readonly dataFolder: string;
  readonly variables: Given;
  readonly functions: Environment['functions'];
  readonly schemas = new Map<Resource | ProviderBlock, TypeSchema>();
  readonly bodies = new Map<Resource | ProviderBlock, NodeOf<'object'>>();
  readonly #modules: Module[];
  /** By source. The module nearest to the root gives a provider the name that it has in addresses. */
  readonly #required = new Map<string, Requirement>();

  constructor(
    private readonly parts: Parts,
    mistakes: Mistakes,
  ) {
    ({
      id: this.id,
      root: this.root,
      rootPath: this.rootPath,
      dataFolder: this.dataFolder,
      variables: this.variables,
      functions: this.functions,
    } = parts);
    this.#modules = [...reachable([this.root], (module) => module.children.values())];
    for (const { name, at, version, ...rest } of this.#modules.flatMap((module) => [...module.requirements.values()])) {
      const source = normalSource(rest.source);
      const known = this.#required.get(source);
      if (known === undefined && this.requirements.some((other) => other.name === name))
        mistakes.report(
          'duplicate-provider',
          `Two different providers are named "${name}".`,
          at,
          'Give one another name in required_providers.',
        );
      const versions = [known?.version, version].filter((one) => one !== undefined);
      this.#required.set(source, {
        name,
        source,
        place: placeOf(at),
        ...known,
        version: [...new Set(versions)].join(', ') || undefined,
      });
    }
  }

  get requirements(): Requirement[] {
    return [...this.#required.values()];
  }

  /** The providers that are used and not required by name. Terraform takes those to be HashiCorp's. */
  get implied(): Requirement[] {
    const used = this.#modules.flatMap((module) =>
      [
        ...module.providers.values(),
        ...Array.from(module.resources.values(), ({ provider, at }) => ({ ...provider, at })),
      ].filter(({ name }) => this.providerOf(module, name).source === undefined),
    );
    return Array.from(new Map(used.map(({ name, at }) => [name, at])), ([name, at]) => ({
      name,
      source: normalSource(name),
      place: placeOf(at),
      implied: true,
    }));
  }

  /** `terraform.workspace`. Names are built from it, so taking another for the default would replace their objects. */
  workspaceAt(at: Spot): string {
    const { workspace } = this.parts;
    if (workspace === 'default') return workspace;
    throw new HclError(
      'unsupported',
      `Holdfast does not support workspaces, and ${JSON.stringify(workspace)} is selected.`,
      at,
      'Put a variable in place of terraform.workspace, and give each workspace a project of its own.',
    );
  }

  sourceOf(at: Spot): string {
    return this.parts.sources.get(placeOf(at).file) ?? 'inline';
  }

  /** Whether a record's source is a file of this root module, even a deleted one, or the folder that it was imported for. */
  owns(source: string): boolean {
    const [own = ''] = this.parts.sources.values();
    const isModule = source.endsWith('/') || isConfigurationFile(source.replace(/^.*[:/]/, ''));
    return isModule && folderOf(source) === folderOf(own);
  }

  /** The provider that a module knows by this name. */
  providerOf(module: Module, name: string): { name: string; source?: string } {
    const source = module.requirements.get(name)?.source;
    return (
      (source === undefined
        ? this.requirements.find((one) => one.name === name)
        : this.#required.get(normalSource(source))) ?? { name }
    );
  }

  /** The other way round. */
  localName(module: Module, provider: string): string {
    return [...module.requirements.keys()].find((name) => this.providerOf(module, name).name === provider) ?? provider;
  }

  /** Checks all that can be checked with the providers' schemas and no values. */
  async prepare(planner: Planner, mistakes: Mistakes): Promise<void> {
    for (const module of this.#modules) {
      for (const block of [...module.providers.values(), ...module.resources.values()]) {
        const [name, type, mode] =
          'mode' in block ? [block.provider.name, block.type, block.mode] : [block.name, SETTINGS, 'resource' as const];
        const schema = await planner.schemaOf(this.providerOf(module, name).name, type, mode);
        if ('code' in schema) {
          mistakes.add({ ...schema, ...placeOf(block.at) });
          continue;
        }
        this.schemas.set(block, schema);
        this.bodies.set(block, argumentsOf(block.body, block.at, schema.config, mistakes));
      }
      const calls = checkNames(
        module,
        this.bodies,
        this.functions,
        mistakes,
        module === this.root ? this.parts.hint : 'Declare it in this module.',
      );
      for (const call of calls) await this.#bind(call, module, planner, mistakes);
      checkCalls(module, mistakes);
    }
  }

  /** A stored formula has no module around it, so a call gets the name that the project knows its provider by. */
  async #bind(call: NodeOf<'call'>, module: Module, planner: Planner, mistakes: Mistakes): Promise<void> {
    const [, local = '', name = ''] = call.name.split('::');
    const provider = this.providerOf(module, local).name;
    const names = await planner.functionsOf(provider);
    if (names.includes(name)) call.name = `provider::${provider}::${name}`;
    else
      mistakes.report(
        'unknown-function',
        `There is no function "${call.name}".`,
        call.at,
        suggest(name, names, `functions of "${provider}"`),
      );
  }
}
