import { readdirSync, realpathSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { formatPlace } from '../../model/diagnostic.js';
import { textOf } from '../../model/hcl/print.js';
import {
  HCL_LIMITS,
  placeOf,
  type Attribute,
  type Block,
  type Body,
  type Node,
  type Spot,
} from '../../model/hcl/syntax.js';
import { LIMITS } from '../../model/limits.js';
import { BUILT_IN_SOURCE } from '../../model/terraform-address.js';
import { isConfigurationFile, misnamed, nameMeant, reasonOf } from '../files.js';
import {
  constantText,
  flag,
  formatProviderName,
  invalid,
  labelOf,
  readCall,
  readOutput,
  readResource,
  readVariable,
  refuseProvisioners,
} from './blocks.js';
import type { Call, Output, ProviderName, Resource, Variable } from './blocks.js';
import type { BodyReader } from './body.js';
import { parseFile } from './file.js';
import type { Mistakes } from './mistakes.js';
import { tooManyInstances } from './round.js';

export interface ProviderBlock extends ProviderName {
  at: Spot;
  body: Body;
}

interface RequiredProvider {
  name: string;
  at: Spot;
  source: string;
  version?: string;
}

/** The files of one folder, read. */
export class Module {
  readonly variables = new Map<string, Variable>();
  readonly locals = new Map<string, Attribute>();
  readonly outputs = new Map<string, Output>();
  /** By their references. */
  readonly resources = new Map<string, Resource>();
  readonly calls = new Map<string, Call>();
  readonly children = new Map<Call, Module>();
  readonly providers = new Map<string, ProviderBlock>();
  readonly requirements = new Map<string, RequiredProvider>();
  readonly moves: { from: Node; to: Node }[] = [];
  readonly removals: { from: Node; destroy: boolean }[] = [];
  readonly imports: { to: Node; id: Node; forEach?: Node; at: Spot }[] = [];

  constructor(readonly folder: string) {}
}

/** Reads a root module and all that it calls. A module that is called twice is read once. */
export class ModuleReader {
  readonly #modules = new Map<string, Module>();

  constructor(
    private readonly mistakes: Mistakes,
    private readonly shown: (path: string) => string,
  ) {}

  read(folder: string, files: string[], callers: string[] = []): Module {
    const module = new Module(folder);
    const chain = [...callers, realpathSync.native(folder)];
    this.#modules.set(folder, module);
    for (const path of files) {
      const hint = 'Merge it into the other files.';
      if (/(?:^|_)override\.tf(?:\.json)?$/.test(basename(path)))
        this.mistakes.add({
          code: 'unsupported',
          message: 'Holdfast does not support override files.',
          file: this.shown(path),
          hint,
        });
      else this.#readFile(module, parseFile(path, this.shown(path), this.mistakes), callers.length === 0);
    }
    this.#refuseUnread(folder);
    for (const call of module.calls.values()) {
      const child = this.mistakes.attempt(() => this.#child(resolve(folder, call.source.path), call, chain));
      if (child !== undefined) module.children.set(call, child);
    }
    return module;
  }

  /** A prune would delete what they declare. A `.tofu` file with a `.tf` twin is only OpenTofu's variant of that. */
  #refuseUnread(folder: string): void {
    const names = readdirSync(folder);
    for (const name of names) {
      const meant = nameMeant(name);
      if (meant !== undefined) this.mistakes.addAll(misnamed(this.shown(join(folder, name)), meant));
      const twin = name.replace(/\.tofu(?=(?:\.json)?$)/, '.tf');
      if (!isConfigurationFile(twin) || names.includes(twin)) continue;
      this.mistakes.add({
        code: 'unsupported',
        message: 'Holdfast does not support .tofu files.',
        file: this.shown(join(folder, name)),
        hint: `Rename it to ${twin}.`,
      });
    }
  }

  #child(folder: string, { source }: Call, callers: string[]): Module {
    let files: string[];
    try {
      files = readdirSync(folder).filter(isConfigurationFile).sort();
    } catch (error) {
      throw invalid(
        `The module's folder cannot be read: ${reasonOf(error)}.`,
        source,
        "The path starts at this file's folder.",
      );
    }
    if (files.length === 0) throw invalid("The module's folder has no .tf file.", source, 'Correct the path.');
    if (callers.includes(realpathSync.native(folder)))
      throw invalid('This module calls itself.', source, 'Remove one of the calls.');
    if (callers.length > HCL_LIMITS.modules)
      throw invalid(`Modules are nested more than ${HCL_LIMITS.modules} deep.`, source, 'Flatten them.');
    return (
      this.#modules.get(folder) ??
      this.read(
        folder,
        files.map((name) => join(folder, name)),
        callers,
      )
    );
  }

  #readFile(module: Module, file: BodyReader | undefined, isRoot: boolean): void {
    if (file === undefined) return;
    const { mistakes } = this;
    const excess = isRoot ? firstPastLimit(file.rest) : undefined;
    if (excess) {
      mistakes.addAll(tooManyInstances(excess.at));
      return;
    }
    const declare = <Item extends { at: Spot }>(
      all: Map<string, Item>,
      kind: string,
      name: (item: Item) => string,
      items: Item[],
    ): void => {
      for (const item of items) {
        const first = all.get(name(item));
        if (first === undefined) all.set(name(item), item);
        else
          mistakes.report(
            'duplicate-address',
            `The ${kind} "${name(item)}" is declared twice. The first is at ${formatPlace(placeOf(first.at))}.`,
            item.at,
            'Rename or remove one of them.',
          );
      }
    };
    const byName = ({ name }: { name: string }): string => name;

    declare(module.requirements, 'required provider', byName, file.each('terraform', 0, readSettings).flat());
    declare(module.variables, 'variable', byName, file.each('variable', 1, readVariable));
    declare(module.locals, 'local', byName, file.each('locals', 0, (reader) => reader.attributes()).flat());
    declare(module.outputs, 'output', byName, file.each('output', 1, readOutput));
    declare(module.calls, 'module', byName, file.each('module', 1, readCall));
    for (const type of ['resource', 'data'])
      declare(module.resources, 'resource', ({ reference }) => reference, file.each(type, 2, readResource));
    const providers = file.each('provider', 1, (reader, block) => {
      const alias = reader.optional('alias', 'literal');
      reader.refuse('version', 'a version in a provider block', 'Move it to required_providers.');
      return {
        name: labelOf(block),
        alias: alias && labelOf({ ...block, labels: [constantText(alias)] }),
        at: block.at,
        body: reader.remainder(),
      };
    });
    declare(module.providers, 'provider', formatProviderName, providers);
    readRefactorings(module, file, isRoot);

    file.refuse('check', 'check blocks', 'Use a precondition or a postcondition, or remove it.');
    file.refuse('ephemeral', 'ephemeral resources', 'Use a data source. What it reads is stored encrypted.');
    file.refuse('action', 'actions', 'Remove the block.');
    file.finishFile();
  }
}

/** A round would find this too, but only after many seconds of reading the blocks. */
function firstPastLimit({ blocks }: Body): Block | undefined {
  const isOneInstance = ({ type, body }: Block): boolean =>
    (type === 'resource' || type === 'data') &&
    !body.attributes.some(({ name }) => name === 'count' || name === 'for_each');
  return blocks.filter(isOneInstance)[LIMITS.resources];
}

function readSettings(reader: BodyReader): RequiredProvider[] {
  // It names releases of Terraform, and says nothing about ours.
  reader.optional('required_version', 'literal');
  reader.refuse('experiments', 'experiments', 'Remove the argument.');
  reader.refuse('provider_meta', 'provider_meta', 'Remove the block.');
  reader.refuse('encryption', 'the encryption block', "Remove it. Holdfast's store is always encrypted.");
  for (const type of ['backend', 'cloud']) {
    const message = `The ${type} block is not used, since Holdfast has a store of its own. To take over what Terraform made, run "terraform state pull" and give the result to "holdfast terraform import-state". After that, remove the block.`;
    for (const at of reader.drop(type)) reader.mistakes.warn('backend-ignored', message, at);
  }
  return reader.each('required_providers', 0, (inner) => inner.attributes('literal').map(readRequirement)).flat();
}

function readRequirement({ name, at, value }: Attribute): RequiredProvider {
  const implied = { name, at, source: name === 'terraform' ? BUILT_IN_SOURCE : `hashicorp/${name}` };
  if (value.kind !== 'object') return { ...implied, version: constantText(value) };
  const given = value.entries.flatMap(({ key, value: part }) => {
    const field = textOf(key);
    if (field === 'source' || field === 'version') return [[field, constantText(part)] as const];
    if (field === 'configuration_aliases') return [];
    throw invalid('A required provider has a source, a version and configuration_aliases.', key, 'Remove this.');
  });
  return { ...implied, ...Object.fromEntries(given) };
}

function readRefactorings(module: Module, file: BodyReader, isRoot: boolean): void {
  file.each('moved', 0, (reader) => {
    const [from, to] = [reader.required('from', 'code'), reader.required('to', 'code')];
    if (from && to) module.moves.push({ from, to });
  });
  file.each('removed', 0, (reader) => {
    const from = reader.required('from', 'code');
    refuseProvisioners(reader);
    const [destroy = true] = reader.each('lifecycle', 0, (inner) => flag(inner, 'destroy'));
    if (from) module.removals.push({ from, destroy });
  });
  file.each('import', 0, (reader, block) => {
    if (!isRoot) throw invalid('Only the root module can have import blocks.', block, 'Move it there.');
    // The resource's own block says which provider it has.
    reader.optional('provider', 'code');
    const [identity] = reader.drop('identity');
    if (identity) reader.mistakes.unsupported('importing by identity', identity, 'Give an id.');
    const [to, id, forEach] = [
      reader.required('to', 'code'),
      identity ? reader.optional('id') : reader.required('id'),
      reader.optional('for_each'),
    ];
    if (to && id) module.imports.push({ to, id, forEach, at: block.at });
  });
}
