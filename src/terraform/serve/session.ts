import { setMaxListeners } from 'node:events';
import { basename } from 'node:path';
import { Batcher } from '../../engine/call/batcher.js';
import { Clients } from '../../engine/call/clients.js';
import type { DirectHost } from '../../engine/call/direct.js';
import { Permits } from '../../engine/permits.js';
import type { Address } from '../../model/address.js';
import type { Snapshot } from '../../model/record.js';
import type { EventBody } from '../../store/events.js';
import type { Offer } from './offer.js';

/** Terraform has its own limit for resources. This one is for their subresources. */
const CONCURRENCY = 100;

/** One plugin process. Terraform starts one for each provider block, in each phase of a command. */
export interface Session extends DirectHost {
  offer: Offer;
  /** The provider block, and the resources that it takes whole. */
  configured: Map<Address, Snapshot>;
  /** False while the provider block has values that are known only after apply. */
  settingsKnown: boolean;
  /** Aborted when Terraform is interrupted. */
  stop: AbortController;
  /** The instance that this process last applied, by what names its real object. */
  made: Map<string, string>;
  log: (address: Address, event: EventBody) => void;
}

export function openSession(offer: Offer, log: Session['log']): Session {
  const configured = new Map<Address, Snapshot>();
  const root = process.cwd();
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  return {
    project: { name: basename(root), root },
    env: process.env,
    catalog: offer.catalog,
    clients: new Clients(),
    batcher: new Batcher(),
    permits: new Permits(CONCURRENCY),
    latest: (address) => Promise.resolve(configured.get(address)),
    offer,
    configured,
    settingsKnown: true,
    stop,
    made: new Map(),
    log,
  };
}
