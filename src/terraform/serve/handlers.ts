import { prepare } from '../../engine/inputs.js';
import { resolve, toExpression } from '../../engine/resolve.js';
import type { Problem } from '../../engine/schema/resolved.js';
import { describeProblems, validate } from '../../engine/schema/validate.js';
import { DEFAULT_SETTINGS } from '../../model/address.js';
import { withoutOptional } from '../../model/cty/type.js';
import { containsUnknown, nullValue, objectValue } from '../../model/cty/value.js';
import { HoldfastError, messageOf } from '../../model/errors.js';
import { Secrets, secretsAt } from '../../model/secrets.js';
import { fromPlain, toPlain } from '../cty/plain.js';
import type { Draft, Message } from '../protocol/messages.js';
import type { ProviderMethod, RequestName, ResponseName } from '../protocol/services.js';
import { readDynamicValue, writeDynamicValue } from '../protocol/values.js';
import type { ServedType } from './attributes.js';
import { applyChange, applyDelete, planChange, validateBlock, type Outcome } from './change.js';
import { errorsOf, refuse, warningsOf } from './findings.js';
import { lookupIn, readArguments, toPrivate, withoutUnset } from './memory.js';
import { importResource, readDataSource, readResource } from './refresh.js';
import { schemaResponse } from './schema.js';
import type { Session } from './session.js';
import { attributesOf, plainOf, type Attributes } from './state.js';
import { upgradeState } from './upgrade.js';

type Wire = Message<'DynamicValue'> | null;
type Diagnosed = Draft<'Diagnostics'>;

export type Handlers = {
  [Name in ProviderMethod]: (
    request: Message<RequestName<Name>>,
  ) => Promise<Draft<ResponseName<Name>>> | Draft<ResponseName<Name>>;
};

function read({ stateType }: ServedType, wire: Wire): Attributes | undefined {
  const value = readDynamicValue(wire, stateType);
  return value.kind === 'null' ? undefined : attributesOf(value);
}

function readConfig(served: ServedType, wire: Wire): Attributes {
  return read(served, wire) ?? new Map();
}

function write({ stateType }: ServedType, state: Attributes | undefined): Draft<'DynamicValue'> {
  return writeDynamicValue(state ? objectValue(state) : nullValue(stateType), stateType);
}

function answer(served: ServedType, { state, memory, warnings, failure }: Outcome): Draft<'ApplyResponse'> {
  return {
    state: write(served, state),
    private: memory && toPrivate(memory),
    diagnostics: [...(failure ? errorsOf(failure.thrown, served) : []), ...warningsOf(warnings)],
  };
}

function find<Served>(all: Map<string, Served>, name: string): Served {
  const served = all.get(name);
  if (served !== undefined) return served;
  throw new HoldfastError('unknown-type', `The provider has no ${JSON.stringify(name)}.`, {
    hint: "Export it from the provider's module, and build the provider again.",
  });
}

/** Whatever is thrown becomes diagnostics, which point at the attributes of the type. */
async function about<Response extends Diagnosed>(
  choose: () => ServedType,
  work: (served: ServedType) => Promise<Response> | Response,
): Promise<Response | Diagnosed> {
  let served: ServedType | undefined;
  try {
    served = choose();
    return await work(served);
  } catch (thrown) {
    return { diagnostics: errorsOf(thrown, served) };
  }
}

export function handlersFor(session: Session): Handlers {
  const { offer } = session;
  const settings = (): ServedType => offer.settings;
  const resource = (name: string) => (): ServedType => find(offer.resources, name);
  const dataSource = (name: string) => (): ServedType => find(offer.dataSources, name);
  const check = (choose: () => ServedType, config: Wire): Promise<Diagnosed> =>
    about(choose, (served) => validateBlock(session, served, readConfig(served, config)).then(() => ({})));

  return {
    GetProviderSchema: () => schemaResponse(offer),
    GetFunctions: () => ({ functions: schemaResponse(offer).functions }),
    ValidateProviderConfig: ({ config }) => check(settings, config),
    ValidateResourceConfig: ({ typeName, config }) => check(resource(typeName), config),
    ValidateDataResourceConfig: ({ typeName, config }) => check(dataSource(typeName), config),
    ConfigureProvider: ({ config }) => about(settings, (served) => configure(session, readConfig(served, config))),

    UpgradeResourceState: ({ typeName, version, rawState }) =>
      about(resource(typeName), (served): Draft<'UpgradeResponse'> => ({
        state: write(served, upgradeState(session, served, rawState?.json ?? new Uint8Array(), version)),
      })),

    ReadResource: (request) =>
      about(resource(request.typeName), async (served) =>
        answer(served, await readResource(session, served, readConfig(served, request.state), request.private)),
      ),

    // The private state passes through. A replacement's second plan has no prior state, yet its delete gets what it returns.
    PlanResourceChange: (request) =>
      about(resource(request.typeName), async (served): Promise<Draft<'PlanResponse'>> => {
        const [prior, config] = [read(served, request.priorState), read(served, request.config)];
        const plan = config && (await planChange(session, { served, prior, config, stored: request.private }));
        return {
          plannedState: write(served, plan?.state),
          private: request.private,
          requiresReplace: plan?.replace.map((attribute) => ({ steps: [{ attribute }] })),
          diagnostics: warningsOf(plan?.warnings ?? []),
        };
      }),

    // An error with no state would make Terraform drop the private state, so what it sent goes back unless there is newer.
    ApplyResourceChange: async (request) => ({
      state: request.priorState,
      private: request.private,
      ...(await about(resource(request.typeName), async (served) => {
        const [prior, planned] = [read(served, request.priorState), read(served, request.plannedState)];
        const change = { served, prior, stored: request.private, config: readConfig(served, request.config) };
        const outcome = planned
          ? applyChange(session, change, planned)
          : applyDelete(session, served, prior ?? new Map(), request.private);
        return answer(served, await outcome);
      })),
    }),

    ImportResourceState: ({ typeName, id }) =>
      about(resource(typeName), async (served): Promise<Draft<'ImportResponse'>> => {
        const { state, private: stored } = answer(served, await importResource(session, served, id));
        return { resources: [{ typeName, state, private: stored }] };
      }),

    ReadDataSource: ({ typeName, config }) =>
      about(dataSource(typeName), async (served) =>
        answer(served, await readDataSource(session, served, readConfig(served, config))),
      ),

    CallFunction: (request) =>
      callFunction(session, request).catch((error: unknown) => ({ error: { text: messageOf(error) } })),

    // As on Holdfast's own first Ctrl-C, calls in flight go on, so that what they make is recorded.
    StopProvider() {
      session.stop.abort();
      return {};
    },
  };
}

async function configure(session: Session, config: Attributes): Promise<Diagnosed> {
  const { catalog, env, configured, offer } = session;
  const { type } = offer.settings;
  const address = `${type.name}/${DEFAULT_SETTINGS}`;
  const { declaration, dependencies, problems } = await readArguments(session, offer.settings, plainOf(config));
  const options = { catalog, env, lookup: lookupIn(dependencies), deferEnv: false };
  const { inputs, problems: invalid } = await prepare(type, address, declaration, options);
  refuse([...problems, ...invalid]);
  session.settingsKnown = ![...config.values()].some(containsUnknown);
  configured.set(address, { ...inputs, instance: address, outputs: {}, secretOutputs: [] });
  for (const { address: other, applied } of dependencies) if (applied) configured.set(other, applied);
  return {};
}

async function callFunction(
  { offer, catalog }: Session,
  request: Message<'CallRequest'>,
): Promise<Draft<'CallResponse'>> {
  const { parameters, rest, returns } = find(offer.functions, request.name);
  const secrets = new Secrets();
  const args: unknown[] = [];
  for (const [index, wire] of request.arguments.entries()) {
    const parameter = parameters[index] ?? rest;
    if (parameter === undefined) return { error: { text: 'There are too many arguments.' } };
    const { shape, type } = parameter;
    const given = withoutUnset(toPlain(readDynamicValue(wire, withoutOptional(type))), shape, type, 'input');
    secrets.add(secretsAt(given, shape.marks.sensitive ? [[]] : shape.marked(given, 'sensitive')));
    // The resolver checks it again, but does not say which argument is at fault.
    const problems: Problem[] = [];
    await validate(given, shape, { problems });
    const text = secrets.mask(describeProblems(problems, 'it'));
    if (text !== '') return { error: { text: text.replace(/\.$/, ''), argument: index } };
    args.push(given);
  }

  const problems: Problem[] = [];
  const call = { name: `${offer.provider}/${request.name}`, args: args.map((given) => toExpression(given, secrets)) };
  const { value } = await resolve({ kind: 'call', ...call }, () => undefined, catalog, problems);
  const text = secrets.mask(describeProblems(problems, 'this'));
  if (text !== '') return { error: { text: text.replace(/\.$/, '') } };
  return { result: writeDynamicValue(fromPlain(value, returns), returns) };
}
