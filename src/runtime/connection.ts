import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import type { NativeConnection } from '@temporalio/worker';
import { HoldfastError, messageOf } from '../model/errors.js';
import { SEARCH_ATTRIBUTES } from './server/launch.js';
import type { TemporalTarget } from './server/target.js';

export { keepServerAwake, stopServer } from './server/embedded.js';
export { ensureTemporal, findTemporal, workflowLink, type TemporalTarget } from './server/target.js';

const CLUSTER_MS = 5000;
// The embedded server has just answered, so only a very busy machine makes it slow.
const EMBEDDED_MS = 20_000;
const NOT_FOUND = 5;
const REFUSED = [7, 16];
const KEYWORD = 2;

const namespaceIds = new WeakMap<Client, string>();

/** Connects, and checks that the namespace exists. Close it with `client.connection.close()`. */
export async function connectClient(target: TemporalTarget): Promise<Client> {
  requireAddress(target);
  const { Client, Connection, defaultGrpcRetryOptions, makeGrpcRetryInterceptor } = await import('@temporalio/client');
  const { failOnceClosed } = await import('./closed-connection.js');
  const { embedded, namespace } = target;
  const connectTimeout = embedded ? EMBEDDED_MS : CLUSTER_MS;
  let connection: ReturnType<typeof Connection.lazy> | undefined;
  try {
    // gRPC would send even a loopback connection through the user's `https_proxy`.
    const channelArgs = embedded ? { 'grpc.enable_http_proxy': 0 } : {};
    const interceptors = [makeGrpcRetryInterceptor(defaultGrpcRetryOptions()), failOnceClosed];
    connection = Connection.lazy({ ...target.connectionOptions, connectTimeout, channelArgs, interceptors });
    await connection.ensureConnected();
    const client = new Client({ connection, namespace });
    await namespaceIdOf(client, connectTimeout);
    return client;
  } catch (error) {
    await connection?.close();
    throw connectionFailed(target, error);
  }
}

/** Asks once for each client. */
export async function namespaceIdOf(client: Client, timeoutMs = CLUSTER_MS): Promise<string | undefined> {
  if (!namespaceIds.has(client)) {
    const { namespaceInfo } = await client.withDeadline(Date.now() + timeoutMs, () =>
      client.workflowService.describeNamespace({ namespace: client.options.namespace }),
    );
    if (namespaceInfo?.id) namespaceIds.set(client, namespaceInfo.id);
  }
  return namespaceIds.get(client);
}

/** This starts the SDK's runtime, so call `Runtime.install` first if it needs options. */
export async function connectWorker(target: TemporalTarget): Promise<NativeConnection> {
  requireAddress(target);
  // The native connection has no deadline, and knows nothing of the namespace.
  if (!target.embedded) await (await connectClient(target)).connection.close();
  const { NativeConnection } = await import('@temporalio/worker');
  return NativeConnection.connect(target.connectionOptions).catch((error: unknown) => {
    throw connectionFailed(target, error);
  });
}

/**
 * Registers Holdfast's search attributes where it may, and says whether they can be used right now. A workflow that is
 * given an unknown one does not start, so a run does without them when this is false.
 */
export async function ensureSearchAttributes(client: Client): Promise<boolean> {
  const { namespace } = client.options;
  const succeeds = (call: () => Promise<unknown>): Promise<boolean> =>
    client.withDeadline(Date.now() + CLUSTER_MS, call).then(
      () => true,
      () => false,
    );
  // A query needs no operator's rights, and sees the attributes through the same cache as the start of a workflow.
  const query = SEARCH_ATTRIBUTES.map((name) => `${name} = "-"`).join(' AND ');
  const usable = (): Promise<boolean> => succeeds(() => client.workflow.count(query));

  if (await usable()) return true;
  if (!(await succeeds(() => registerMissing(client, namespace)))) return false;
  for (let attempt = 0; attempt < 10; attempt++) {
    if (await usable()) return true;
    await sleep(100);
  }
  return false;
}

async function registerMissing(client: Client, namespace: string): Promise<void> {
  const { operatorService } = client.connection;
  const { customAttributes } = await operatorService.listSearchAttributes({ namespace });
  const missing = SEARCH_ATTRIBUTES.filter((name) => !(name in customAttributes));
  if (missing.length === 0) return;
  const searchAttributes = Object.fromEntries(missing.map((name) => [name, KEYWORD]));
  await operatorService.addSearchAttributes({ namespace, searchAttributes });
}

/** With no address the SDK would try the standard port, where another project's server may be. */
function requireAddress(target: TemporalTarget): void {
  if (target.address !== null) return;
  throw new HoldfastError('temporal-unreachable', "This project's Temporal server is not running.", {
    hint: 'It starts with "holdfast apply" or "holdfast worker".',
  });
}

function connectionFailed({ address, namespace, embedded }: TemporalTarget, cause: unknown): HoldfastError {
  const where = `Temporal at ${address ?? ''}`;
  const status = grpcStatus(cause);
  if (status === NOT_FOUND) {
    return new HoldfastError('namespace-missing', `${where} has no namespace "${namespace}".`, {
      hint: 'Set TEMPORAL_NAMESPACE to one that exists, or create it with "temporal operator namespace create".',
      cause,
    });
  }
  if (status !== undefined && REFUSED.includes(status)) {
    return new HoldfastError('temporal-refused', `${where} refused access to the namespace "${namespace}".`, {
      hint: 'Check TEMPORAL_NAMESPACE, and TEMPORAL_API_KEY or the client certificate.',
      cause,
    });
  }
  const hint = embedded
    ? 'Run the command again, which starts the server. Its log is .holdfast/temporal.log.'
    : 'Check that it is running, and the address and TLS settings. Without TEMPORAL_ADDRESS or a profile, Holdfast runs its own server.';
  return new HoldfastError('temporal-unreachable', `Cannot reach ${where}: ${messageOf(cause)}`, { hint, cause });
}

export function grpcStatus(error: unknown): number | undefined {
  const { code, cause } = Object(error) as { code?: unknown; cause?: unknown };
  if (typeof code === 'number') return code;
  return cause === undefined ? undefined : grpcStatus(cause);
}
