import type { Engine } from '../engine/engine.js';
import { LEASE_MS, type Lease } from '../store/leases.js';

/** Tells other processes that this one is alive, until the returned function is called. */
export async function holdLease(
  { store, id }: Engine,
  role: Lease['role'],
  providers?: string[],
): Promise<() => Promise<void>> {
  await store.leases.renew(id, role, providers);
  // A store that fails here fails the next commit too, and that is where it is reported.
  const timer = setInterval(() => void store.leases.renew(id, role, providers).catch(() => undefined), LEASE_MS / 3);
  timer.unref();
  return async () => {
    clearInterval(timer);
    await store.leases.release(id).catch(() => undefined);
  };
}
