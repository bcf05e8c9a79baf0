import { randomUUID } from 'node:crypto';
import { problemsError } from '../../engine/assess.js';
import { locationOf } from '../../engine/call/clients.js';
import type { Engine } from '../../engine/engine.js';
import { prepare, secretPaths, usingFor } from '../../engine/inputs.js';
import { findTerraformType, type Type } from '../../engine/types.js';
import { validateManifests } from '../../engine/plan/plan.js';
import { toExpression } from '../../engine/resolve.js';
import { settled } from '../../engine/run/settle.js';
import { DEFAULT_SETTINGS, nameProblem, type Address } from '../../model/address.js';
import type { Declaration, ManifestSet } from '../../model/declaration.js';
import { listSome, type Diagnostic } from '../../model/diagnostic.js';
import { HoldfastError, InputError } from '../../model/errors.js';
import { group, sortByNeeds } from '../../model/graph.js';
import { toPlain } from '../../model/hcl/plain.js';
import { LIMITS } from '../../model/limits.js';
import type { Requirement } from '../../model/planner.js';
import { IMPORTED, newRecord, unsettled, type Applied, type ResourceRecord } from '../../model/record.js';
import { Secrets, secretsAt } from '../../model/secrets.js';
import { formatKey, normalSource, OUTPUT_TYPE, withoutKeys } from '../../model/terraform-address.js';
import type { JsonObject } from '../../model/value.js';
import { typedEntries } from '../cty/typed.js';
import { terraformAddressOf, type State, type StateInstance } from './file.js';
import { matchConfiguration } from './match.js';
import { livesInState, readObject, type Found } from './objects.js';

interface Options {
  /** The state file's name, for diagnostics. */
  file: string;
  /** The configuration that made the state. It alone has the providers' settings and the references. */
  set: ManifestSet | undefined;
  /** The Terraform providers that the project's settings define. */
  defined: { name: string; source: string }[];
}

export interface Imported {
  resources: Address[];
  warnings: string[];
}

/** Takes over all of a state's objects, or none. It changes no real object. */
export async function importState(engine: Engine, state: State, { file, set, defined }: Options): Promise<Imported> {
  const declared = set?.hcl?.requirements.filter(({ implied }) => !implied) ?? [];
  const providerOf = (source: string): Requirement => {
    const name =
      [...declared, ...defined].find((one) => normalSource(one.source) === normalSource(source))?.name ??
      source.replace(/.*\//, '');
    return declared.find((one) => one.name === name) ?? { name, source: normalSource(source), place: { file } };
  };
  await engine.requireProviders([...new Set(state.instances.map(({ source }) => source))].map(providerOf));
  if (set !== undefined) await validateManifests(engine, set);

  const diagnostics: Diagnostic[] = [];
  const placed: Placed[] = [];
  for (const instance of state.instances) {
    const found = await locate(engine, instance, providerOf(instance.source).name);
    if ('address' in found) placed.push(found);
    else if (!diagnostics.some(({ message }) => message === found.message)) diagnostics.push({ ...found, file });
  }
  if (diagnostics.length > 0) throw new InputError(diagnostics);

  const source = set?.scopes[0] ?? IMPORTED;
  const resources = await recordsOf(engine, placed, source, file);
  const outputs = await Promise.all(state.outputs.map((output) => outputRecord(engine, output, source)));
  await store(engine, [...resources, ...outputs], file);

  const warnings = set === undefined ? [NO_CONFIGURATION] : await matchConfiguration(engine, set);
  return { resources: resources.map(({ address }) => address), warnings };
}

const NO_CONFIGURATION =
  'No configuration was found. A state holds no provider settings and no references, so apply the configuration before any "drift" or "destroy".';

interface Placed {
  instance: StateInstance;
  type: Type;
  address: Address;
}

async function locate({ catalog }: Engine, instance: StateInstance, provider: string): Promise<Placed | Diagnostic> {
  const type = await findTerraformType(catalog, provider, instance.type);
  const name = instance.module + instance.label + formatKey(instance.key);
  if (type === undefined) {
    return {
      code: 'unknown-type',
      message: `The provider "${provider}" has no type "${instance.type}".`,
      hint: 'Use the release of the provider that Terraform used.',
    };
  }
  if (!livesInState(type)) {
    const hint = `Run the program that Terraform ran, with [terraform.${provider}] and its path in holdfast.toml. Or take the objects over with "holdfast import".`;
    return {
      code: 'unsupported',
      message: `Holdfast runs "${provider}" as a provider of its own here, which cannot read a Terraform state.`,
      hint,
    };
  }
  const problem = nameProblem(name);
  if (problem === undefined) return { instance, type, address: `${type.name}/${name}` };
  return {
    code: 'invalid-name',
    message: `${terraformAddressOf(instance)} cannot be imported. ${problem}`,
    hint: 'Rename it with Terraform first.',
  };
}

async function recordsOf(engine: Engine, placed: Placed[], source: string, file: string): Promise<ResourceRecord[]> {
  const dependenciesOf = dependencyFinder(placed);
  const records = new Map<Address, ResourceRecord>();
  const locations = new Map<string, Applied['location']>();
  // An object that was replaced comes after the one that replaced it.
  for (const { instance, type, address } of placed.toSorted(
    (a, b) => Number(a.instance.deposed) - Number(b.instance.deposed),
  )) {
    const known = records.get(address);
    const rest: Omit<Declaration, 'config'> = {
      tags: [],
      dependsOn: dependenciesOf(instance).filter((other) => other !== address),
      using: usingFor(type, instance.using === DEFAULT_SETTINGS ? undefined : instance.using),
      lifecycle: instance.createFirst ? { replace: 'create-first' } : {},
      providerSource: normalSource(instance.source),
    };
    try {
      if (known !== undefined && !instance.deposed)
        throw new HoldfastError('invalid-terraform-state', 'It is in the state twice.');
      const { declaration, applied: object } = await takeOver(
        engine,
        type,
        address,
        await readObject(type, instance.object),
        rest,
      );
      if (!locations.has(type.provider.name))
        locations.set(type.provider.name, await locationOf(engine, type, undefined));
      const applied: Applied =
        source === IMPORTED
          ? { ...object, settingsUnknown: true }
          : { ...object, location: locations.get(type.provider.name) };
      const record = known ?? newRecord(address, declaration, source);
      const current = settled({ ...record, applied });
      if (instance.deposed) records.set(address, { ...record, retired: [...record.retired, applied] });
      else
        records.set(
          address,
          instance.tainted ? unsettled({ ...current, mustReplace: 'Terraform had marked it as tainted' }) : current,
        );
    } catch (error) {
      if (!(error instanceof HoldfastError)) throw error;
      const message = `${terraformAddressOf(instance)} cannot be imported: ${error.message}`;
      throw new InputError({
        code: error.code,
        message,
        file,
        hint: error.hint ?? 'Check it with "terraform plan". Nothing was imported.',
      });
    }
  }
  const [cycle] = sortByNeeds(records.keys(), (address) => records.get(address)?.declaration.dependsOn ?? []).cycles;
  if (cycle === undefined) return [...records.values()];
  throw new InputError({
    code: 'cycle',
    message: `These depend on each other: ${listSome(cycle)}.`,
    file,
    hint: 'Run "terraform apply -refresh-only" first.',
  });
}

/** A state names whole resources. Within one instance of a module, only that instance's are meant. */
function dependencyFinder(placed: Placed[]): (instance: StateInstance) => Address[] {
  const startsOf = (module: string): string[] => [
    ...Array.from(module.matchAll(/\]\./g), ({ index }) => module.slice(0, index + 2)).reverse(),
    '',
  ];
  const within = group(
    placed.flatMap(({ instance, address }) => {
      const whole = withoutKeys(terraformAddressOf(instance));
      return instance.deposed ? [] : startsOf(instance.module).map((start) => [`${start} ${whole}`, address] as const);
    }),
  );
  return ({ module, dependencies }) =>
    dependencies.flatMap((other) =>
      within(`${startsOf(module).find((start) => other.startsWith(withoutKeys(start))) ?? ''} ${other}`),
    );
}

async function takeOver(
  { catalog }: Engine,
  type: Type,
  address: Address,
  { config, outputs, secretOutputs, privateState }: Found,
  rest: Omit<Declaration, 'config'>,
): Promise<{ declaration: Declaration; applied: Applied }> {
  const texts = secretsAt(outputs, secretOutputs);
  const secrets = new Secrets(texts);
  const declaration = { ...rest, config: toExpression(config, secrets) };
  const { inputs, problems } = await prepare(type, address, declaration, { catalog, lookup: () => undefined });
  if (problems.length > 0) throw problemsError(problems);
  const applied: Applied = {
    ...inputs,
    outputs,
    privateState,
    secretConfig: secretPaths(inputs.config, type.config, secrets, [...inputs.secretConfig, ...secretOutputs]),
    secretOutputs: secretPaths(outputs, type.outputs, secrets, secretOutputs),
    secrets: [...new Set([...inputs.secrets, ...texts])],
    instance: randomUUID(),
    createdAt: 0,
    awaited: {},
  };
  return { declaration, applied };
}

async function outputRecord(
  engine: Engine,
  { name, value, sensitive }: State['outputs'][number],
  source: string,
): Promise<ResourceRecord> {
  const address = `${OUTPUT_TYPE}/${name}`;
  const outputs = { value: toPlain(value) } as JsonObject;
  const found = {
    config: { ...typedEntries('value', value), ...outputs, sensitive },
    outputs,
    secretOutputs: sensitive ? [['value']] : [],
  };
  const { declaration, applied } = await takeOver(engine, await engine.catalog.require(address), address, found, {
    tags: [],
    dependsOn: [],
    lifecycle: {},
  });
  return settled({ ...newRecord(address, declaration, source), applied });
}

async function store(engine: Engine, records: ResourceRecord[], file: string): Promise<void> {
  await engine.write('', async (tx) => {
    const existing = new Set((await tx.records.all()).map(({ address }) => address));
    const taken = records.map(({ address }) => address).filter((address) => existing.has(address));
    if (taken.length > 0) {
      const hint = 'Import into an empty project, or drop those records with "holdfast forget". Nothing was imported.';
      throw new InputError({ code: 'name-taken', message: `The project has ${listSome(taken)} already.`, file, hint });
    }
    if (existing.size + records.length > LIMITS.resources) {
      const message = `The project would hold more than ${LIMITS.resources} resources.`;
      throw new InputError({ code: 'too-many-resources', message, file, hint: 'Split the state first.' });
    }
    await tx.records.put(records);
    await tx.events.add(
      records.map(({ address }) => ({
        address,
        run: null,
        kind: 'note',
        level: 'info',
        message: 'Imported from a Terraform state.',
      })),
    );
  });
}
