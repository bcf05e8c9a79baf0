import type { Address } from '../model/address.js';
import type { Edge } from '../model/edge.js';
import { inBatches, type Scope } from './scope.js';
import type { Tables } from './tables.js';

function toEdge({ source, target, declared, applied, retired, reads }: Tables['holdfast_edges']): Edge {
  return {
    source,
    target,
    declared: declared === 1,
    applied: applied === 1,
    retired: retired === 1,
    reads: JSON.parse(reads) as string[],
  };
}

/** Edges are written with their source's record. */
export class Edges {
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  async from(sources: readonly Address[]): Promise<Edge[]> {
    return (await inBatches(sources, (batch) => this.#rows().where('source', 'in', batch).execute())).map(toEdge);
  }

  async to(targets: readonly Address[]): Promise<Edge[]> {
    return (await inBatches(targets, (batch) => this.#rows().where('target', 'in', batch).execute())).map(toEdge);
  }

  async all(): Promise<Edge[]> {
    return (await this.#rows().execute()).map(toEdge);
  }

  #rows() {
    return this.#scope.db.selectFrom('holdfast_edges').selectAll().where('project', '=', this.#scope.project);
  }
}
