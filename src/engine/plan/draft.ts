import type { Address } from '../../model/address.js';
import type { Manifest } from '../../model/declaration.js';
import type { Diagnostic } from '../../model/diagnostic.js';
import { edgesOf, type Edge } from '../../model/edge.js';
import { HoldfastError, InputError } from '../../model/errors.js';
import { group, reachable } from '../../model/graph.js';
import { formatPath, type Path } from '../../model/path.js';
import { isSettled, type ResourceRecord } from '../../model/record.js';
import type { PlanReport } from '../../model/report.js';
import { equal } from '../../model/value.js';
import type { WorkItem } from '../../store/work.js';
import type { Engine } from '../engine.js';
import type { Problem } from '../schema/resolved.js';
import { describeProblem } from '../schema/validate.js';
import { upgrade } from '../upgrade.js';

/** What a command would do. It is plain JSON, and it holds secrets. */
export interface Plan {
  command: 'apply' | 'destroy' | 'retry' | 'repair';
  report: PlanReport;
  /** The revision of each record that the plan rests on; empty for one that did not exist. */
  basis: [Address, string][];
  /** The records to store. */
  records: ResourceRecord[];
  /** Those of `records` whose dependencies are new. */
  redeclared: Address[];
  /** The existing resources that it works on, and all that use them at any distance. */
  reach: Address[];
  /** Empty when no workflow is needed. */
  work: WorkItem[];
  excluded: Address[];
}

/** A plan in the making: the store's records, with the changes that staging would make to them. */
export class Draft {
  /** As stored. */
  readonly stored: ReadonlyMap<Address, ResourceRecord>;
  readonly records: Map<Address, ResourceRecord>;
  /** Those that this plan is about, by their declarations' places. */
  readonly manifests = new Map<Address, Manifest>();
  readonly diagnostics: Diagnostic[] = [];
  readonly work = new Map<Address, WorkItem['planned']>();
  readonly excluded = new Set<Address>();
  readonly report: PlanReport = {
    changes: [],
    unchanged: 0,
    undeclared: [],
    moves: [],
    recorded: [],
    reads: [],
    unreadable: [],
    warnings: [],
  };
  readonly #movedFrom = new Map<Address, Address>();
  readonly #read = new Set<Address>();
  #graph: Graph | undefined;

  private constructor(
    readonly engine: Engine,
    stored: ResourceRecord[],
  ) {
    this.stored = new Map(stored.map((record) => [record.address, record]));
    this.records = new Map(this.stored);
  }

  static async open(engine: Engine): Promise<Draft> {
    const draft = new Draft(engine, await engine.store.records.all());
    await engine.catalog.load(draft.stored.keys());
    for (const record of draft.stored.values()) {
      try {
        draft.records.set(record.address, upgrade(record, engine.catalog));
      } catch (error) {
        if (!(error instanceof HoldfastError)) throw error;
        draft.diagnostics.push({ code: error.code, message: error.message, hint: error.hint });
      }
    }
    draft.check();
    return draft;
  }

  /** A record that is known to be there. */
  get(address: Address): ResourceRecord {
    const record = this.records.get(address);
    if (record === undefined) throw new Error(`The plan has no record of ${address}.`);
    return record;
  }

  put(record: ResourceRecord): void {
    this.records.set(record.address, record);
  }

  /** Takes a record away from its old address. */
  move(from: Address, to: Address): void {
    this.records.delete(from);
    this.#movedFrom.set(to, from);
    this.report.moves.push({ from, to });
  }

  /** The stored record, under its old address if this plan moves it. */
  storedAs(address: Address): ResourceRecord | undefined {
    return this.stored.get(this.#movedFrom.get(address) ?? address);
  }

  /** A resource, then its owners from the nearest up. */
  withOwners(address: Address): Address[] {
    return [...reachable([address], (one) => [this.records.get(one)?.owner ?? []].flat())];
  }

  /** The plan rests on this record, though it may not change it. */
  reliesOn(address: Address): void {
    this.#read.add(address);
  }

  /** The edges and owners as they were when first asked for after `regraph`. */
  get graph(): Graph {
    return (this.#graph ??= new Graph([...this.records.values()]));
  }

  regraph(): void {
    this.#graph = undefined;
  }

  /** Reports a mistake at a place in the resource's manifest, if it has one in this plan. */
  refuse(address: Address, at: Path, diagnostic: Pick<Diagnostic, 'code' | 'message' | 'hint'>, part?: 'key'): void {
    this.diagnostics.push({
      ...diagnostic,
      ...this.manifests.get(address)?.locate(at, part),
      path: at.length > 0 ? formatPath(at) : undefined,
    });
  }

  refuseConfig(address: Address, problem: Problem): void {
    const { code, hint, path, part } = problem;
    this.refuse(
      address,
      ['config', ...path],
      { code, hint, message: `${address}: ${describeProblem(problem, 'the config')}` },
      part,
    );
  }

  /** Throws what has been reported so far, in the order of the files. */
  check(): void {
    if (this.diagnostics.length === 0) return;
    const place = ({ file = '', line = 0, column = 0 }: Diagnostic): [string, number, number] => [file, line, column];
    throw new InputError(
      this.diagnostics.toSorted((a, b) => {
        const [[fileA, lineA, columnA], [fileB, lineB, columnB]] = [place(a), place(b)];
        return fileA === fileB
          ? lineA - lineB || columnA - columnB
          : fileA.localeCompare(fileB, 'en', { numeric: true });
      }),
    );
  }

  finish(command: Plan['command']): Plan {
    this.check();
    const records = [...this.records.values()].filter((record) => !equal(record, this.stored.get(record.address)));
    // A record that another run is at work on changes all the time, and the plan has assumed nothing of it.
    const steady = [...this.#read].filter(
      (address) => !this.stored.has(address) || isSettled(this.stored.get(address) as ResourceRecord),
    );
    const basis = new Set([
      ...steady,
      ...records.map(({ address }) => address),
      ...this.report.moves.map(({ from }) => from),
    ]);
    const changing = [...this.work.keys()].filter((address) => this.stored.has(address));
    if (changing.length > 0) this.regraph();
    return {
      command,
      report: this.report,
      basis: [...basis].map((address) => [address, this.stored.get(address)?.revision ?? '']),
      records,
      redeclared: records
        .filter((one) => !one.doomed && !equal(one.declaration, this.stored.get(one.address)?.declaration))
        .map(({ address }) => address),
      reach: [...reachable(changing, (address) => this.graph.users(address))],
      work: [...this.work].map(([address, planned]) => ({ address, planned })),
      excluded: [...this.excluded],
    };
  }
}

class Graph {
  readonly from: (address: Address) => Edge[];
  readonly to: (address: Address) => Edge[];
  readonly ownedBy: (address: Address) => Address[];

  constructor(records: ResourceRecord[]) {
    const edges = records.flatMap(edgesOf);
    this.from = group(edges.map((edge) => [edge.source, edge] as const));
    this.to = group(edges.map((edge) => [edge.target, edge] as const));
    this.ownedBy = group(
      records.flatMap(({ owner, address }) => (owner === undefined ? [] : [[owner, address] as const])),
    );
  }

  needs(address: Address): Address[] {
    return this.from(address).flatMap((edge) => (edge.declared ? edge.target : []));
  }

  users(address: Address): Address[] {
    return this.to(address).flatMap((edge) => (edge.declared ? edge.source : []));
  }

  /** `addresses`, and what they own at any depth. */
  withOwned(addresses: Iterable<Address>): Set<Address> {
    return reachable(addresses, this.ownedBy);
  }
}
