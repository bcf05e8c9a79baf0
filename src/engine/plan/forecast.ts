import { isSettings, type Address } from '../../model/address.js';
import { reachable, sortByNeeds } from '../../model/graph.js';
import { parsePath } from '../../model/path.js';
import { isSettled, isUncertain, type Applied, type ResourceRecord, type Snapshot } from '../../model/record.js';
import { Secrets } from '../../model/secrets.js';
import { equal, hasUnknown, UNKNOWN } from '../../model/value.js';
import { assess, forecastOutputs, presumedReplacement, type Assessment } from '../assess.js';
import { withNewSecrets, secretPaths } from '../inputs.js';
import { isRemote, readDataAnywhere } from '../remote.js';
import type { Type } from '../types.js';
import type { Draft } from './draft.js';
import { withImport } from './imports.js';

/** What the plan expects for one resource. */
export interface Forecast {
  type: Type;
  assessment: Assessment;
  /** What its dependents will see. */
  snapshot: Snapshot | undefined;
  /** It has to be looked at during the run, or may have to. */
  moving: boolean;
  /** Something that it depends on is moving. */
  follows: boolean;
  /** For a data source that was read now. */
  read?: Applied;
}

/** Works out, in dependency order, what happens to `seeds` and to whatever their changes can reach. */
export async function forecast(
  draft: Draft,
  seeds: Set<Address>,
  options: { offline: boolean },
): Promise<Map<Address, Forecast>> {
  for (;;) {
    const walk = new Walk(draft, seeds, options.offline);
    await walk.run();
    // What a moving resource needs, at any distance, must be ready first, so what is not joins the plan.
    const moving = [...walk.forecasts].filter(([, one]) => one.moving).map(([address]) => address);
    const needed = reachable(moving, (address) => [...draft.graph.needs(address), ...draft.graph.ownedBy(address)]);
    const joining = [...needed].filter((address) => {
      const record = draft.records.get(address);
      return (
        record &&
        !seeds.has(address) &&
        !walk.forecasts.has(address) &&
        !isSettled(record) &&
        !record.doomed &&
        !draft.excluded.has(address)
      );
    });
    if (joining.length === 0) return walk.forecasts;
    for (const address of joining) seeds.add(address);
  }
}

class Walk {
  readonly forecasts = new Map<Address, Forecast>();
  /** Those with something moving anywhere above them. */
  readonly #reached = new Set<Address>();
  /** Delete-first replacements, as their dependents should expect them. */
  readonly #tornDown = new Map<Address, Snapshot>();

  constructor(
    private readonly draft: Draft,
    private readonly seeds: Set<Address>,
    private readonly offline: boolean,
  ) {}

  async run(): Promise<void> {
    const { draft } = this;
    const { graph } = draft;
    const followers = (address: Address): Address[] => [
      ...graph.to(address).map(({ source }) => source),
      ...graph.ownedBy(address),
      ...this.#ownerOf(address),
    ];
    const candidates = reachable(this.seeds, followers);
    for (const address of sortByNeeds(candidates, (one) => this.#before(one).filter((other) => candidates.has(other)))
      .order) {
      const record = draft.records.get(address);
      if (record === undefined || record.doomed || draft.excluded.has(address)) continue;
      const above = this.#before(address);
      const follows = above.some((other) => this.forecasts.get(other)?.moving);
      const fed = follows || above.some((other) => this.forecasts.get(other)?.read || this.#ownerMoves(other, address));
      if (fed || above.some((other) => this.#reached.has(other))) this.#reached.add(address);
      if (this.seeds.has(address) || fed || (this.#reached.has(address) && !isSettled(record)))
        await this.#visit(record, follows);
    }
  }

  /** An owner follows its subresources, whose outputs it may use. Others that use those follow the owner, who may change them. */
  #before(address: Address): Address[] {
    const { graph } = this.draft;
    const targets = graph
      .from(address)
      .filter(({ declared, reads }) => declared || reads.length > 0)
      .map(({ target }) => target);
    const owners = targets.flatMap((target) => this.#ownersOf(target));
    const ours = owners.length > 0 ? [address, ...this.#ownersOf(address)] : [];
    return [...targets, ...graph.ownedBy(address), ...owners.filter((owner) => !ours.includes(owner))];
  }

  #ownerOf(address: Address): Address[] {
    const owner = this.draft.records.get(address)?.owner;
    return owner === undefined ? [] : [owner];
  }

  #ownersOf(address: Address): Address[] {
    return this.#ownerOf(address).flatMap((owner) => [owner, ...this.#ownersOf(owner)]);
  }

  /** Whether `address` is a subresource that its owner's lifecycle method may change, as seen by `user`. */
  #ownerMoves(address: Address, user: Address): boolean {
    return this.#ownersOf(address).some(
      (owner) => owner !== user && (this.forecasts.get(owner)?.assessment.action ?? 'keep') !== 'keep',
    );
  }

  #lookup(address: Address, user: Address): Snapshot | undefined {
    const snapshot = this.forecasts.has(address)
      ? this.forecasts.get(address)?.snapshot
      : this.draft.records.get(address)?.applied;
    const type = this.draft.engine.catalog.find(address);
    return snapshot && type && this.#ownerMoves(address, user)
      ? { ...snapshot, instance: UNKNOWN as never, outputs: forecastOutputs(type, {}) }
      : snapshot;
  }

  async #visit(given: ResourceRecord, follows: boolean): Promise<void> {
    const { draft } = this;
    const { engine, graph } = draft;
    const { address } = given;
    const type = engine.catalog.find(address);
    if (type === undefined) {
      const { code, message, hint } = engine.catalog.explainMissing(address);
      if (!draft.manifests.has(address))
        draft.diagnostics.push({ code, message: `${address} cannot be planned. ${message}`, hint });
      return;
    }
    const around = {
      lookup: (other: Address) => this.#lookup(other, address),
      ownsAny: graph.ownedBy(address).length > 0,
      inUse: type.role === 'settings' && graph.to(address).some((edge) => edge.applied || edge.retired),
      env: draft.manifests.has(address) ? engine.env : undefined,
      // Settings with a mistake would be taken for none at all.
      offline:
        this.offline ||
        isRemote(engine, type) ||
        graph
          .needs(address)
          .some((other) => isSettings(other) && this.forecasts.get(other)?.assessment.problems.length),
    };
    const record = around.offline ? given : await withImport(draft, type, given, around.lookup);
    const { applied } = record;
    let assessment = await assess(engine, type, record, around);

    if (assessment.action === 'replace' && this.#isInTornDown(address)) {
      const lookup = (other: Address): Snapshot | undefined =>
        this.#tornDown.get(other) ?? draft.records.get(other)?.applied;
      if ((await assess(engine, type, record, { ...around, lookup })).action === 'replace') {
        const reason = { text: 'it is deleted ahead of a dependency that is replaced', replaces: true, unknown: false };
        assessment = { ...assessment, certain: true, order: 'delete-first', reasons: [...assessment.reasons, reason] };
      }
    }
    if (applied && assessment.action === 'replace' && assessment.certain && assessment.order === 'delete-first') {
      this.#tornDown.set(address, presumedReplacement(type, address, applied, assessment));
    }

    const moving =
      assessment.action !== 'keep' ||
      !isSettled(record) ||
      record.drift !== undefined ||
      (follows && graph.ownedBy(address).length > 0);
    const one: Forecast = { type, assessment, snapshot: snapshotAfter(type, record, assessment), moving, follows };
    this.forecasts.set(
      address,
      type.role === 'data' && assessment.problems.length === 0 ? await this.#readIfKnown(record, one) : one,
    );
  }

  /** Whether its object uses one that is deleted first, and it cannot be replaced until that has been. */
  #isInTornDown(address: Address): boolean {
    const { graph } = this.draft;
    const used = graph.from(address).filter((edge) => edge.applied && this.#tornDown.has(edge.target));
    return used.some(({ declared, target }) => declared || reachable([address], (one) => graph.needs(one)).has(target));
  }

  /** A data source is read now unless it has to wait for a change. Settings that are only values are no reason to. */
  async #readIfKnown(record: ResourceRecord, one: Forecast): Promise<Forecast> {
    const { graph } = this.draft;
    const { inputs } = one.assessment;
    const isMoving = (address: Address): boolean =>
      this.forecasts.get(address)?.moving ?? !isSettled(this.draft.records.get(address) ?? record);
    const waits = graph
      .needs(record.address)
      .filter((other) => this.draft.records.has(other) && isMoving(other))
      .some((other) => !isSettings(other) || graph.needs(other).some(isMoving));
    if (this.offline || waits || hasUnknown(inputs.config)) {
      const later = { ...one.assessment, action: record.applied ? ('update' as const) : ('create' as const) };
      return { ...one, moving: true, snapshot: snapshotAfter(one.type, record, later), assessment: later };
    }
    const read = await readDataAnywhere(this.draft.engine, one.type, record, inputs);
    if ('error' in read) {
      const { message, hint, field } = read.error;
      return {
        ...one,
        snapshot: undefined,
        assessment: {
          ...one.assessment,
          problems: [
            {
              code: 'read-failed',
              message: `could not be read: ${message}`,
              hint,
              path: parsePath(field ?? '') ?? [],
            },
          ],
        },
      };
    }
    const same = equal(read.result, record.applied) && isSettled(record);
    return {
      ...one,
      moving: false,
      snapshot: read.result,
      read: same ? undefined : read.result,
      assessment: { ...one.assessment, action: 'keep' },
    };
  }
}

function snapshotAfter(
  type: Type,
  record: ResourceRecord,
  { action, certain, inputs, known, problems }: Assessment,
): Snapshot | undefined {
  const { applied, drift } = record;
  if (problems.length > 0) return undefined;
  const unfinished = record.operation?.verb === 'create' && isUncertain(record);
  if (action === 'keep' && applied && !unfinished) {
    const outputs = drift && !drift.missing ? drift.outputs : applied.outputs;
    return withNewSecrets(type, { ...applied, outputs }, inputs);
  }
  const outputs = forecastOutputs(type, known);
  const secrets = [
    ...inputs.secrets,
    ...(applied?.secrets ?? []),
    ...Object.values(inputs.snapshots).flatMap((other) => other.secrets),
  ];
  const isNew = action === 'create' || (action === 'replace' && certain);
  const instance = action === 'update' && applied && !unfinished ? applied.instance : isNew ? '' : (UNKNOWN as never);
  return {
    ...inputs,
    instance,
    outputs,
    secrets,
    secretOutputs: secretPaths(outputs, type.outputs, new Secrets(secrets)),
  };
}
