import type { Address } from '../../model/address.js';
import type { Snapshot } from '../../model/record.js';
import type { ProjectInfo } from '../../sdk/context.js';
import type { Catalog } from '../catalog.js';
import type { Env } from '../inputs.js';
import type { Batcher } from './batcher.js';
import type { Clients } from './clients.js';

/** What calls into providers need of the process that makes them: a worker, a planning command or the harness. */
export interface Host {
  project: ProjectInfo;
  env: Env;
  catalog: Catalog;
  clients: Clients;
  batcher: Batcher;
  /** By provider, in place of what its `configure` would return. */
  givenClients?: Map<string, unknown>;
  /** A resource as last applied, whatever its state. */
  latest(address: Address): Promise<Snapshot | undefined>;
}
