import type { Settings } from '../settings.js';
import { readVariable } from '../settings/rules.js';
import { configuredCluster, type ConnectionOptions } from './cluster.js';
import { runningServer } from './control.js';
import { ensureServer } from './embedded.js';
import type { Ports } from './launch.js';
import { LOOPBACK } from './ports.js';

export interface TemporalTarget {
  embedded: boolean;
  /** An existing cluster is taken to be running: only connecting to it can tell. */
  running: boolean;
  address: string | null;
  namespace: string;
  /** The Web UI's base URL, without a slash at its end. */
  ui: string | null;
  /** May hold an API key or a TLS key: never print it. */
  connectionOptions: ConnectionOptions;
}

/** Says where the project's Temporal is. Starts nothing, writes nothing, and does not count as use. */
export async function findTemporal(settings: Settings): Promise<TemporalTarget> {
  return (await clusterTarget(settings)) ?? embeddedTarget(await runningServer(settings.stateFolder, 'status'));
}

/** As `findTemporal`, but starts the embedded server if that is the target. */
export async function ensureTemporal(settings: Settings, notify: (line: string) => void): Promise<TemporalTarget> {
  return (await clusterTarget(settings)) ?? embeddedTarget(await ensureServer(settings, notify));
}

/** The page of a workflow in the Web UI: of its latest run, unless one is named. Null where no link would work. */
export function workflowLink(target: TemporalTarget, workflowId: string, runId?: string): string | null {
  // The UI finds the latest run with a query, and no query matches an id that holds a double quote.
  if (target.ui === null || (runId === undefined && /["\\]/.test(workflowId))) return null;
  const parts = ['namespaces', target.namespace, 'workflows', workflowId, ...(runId === undefined ? [] : [runId])];
  return [target.ui, ...parts.map(encodeSegment)].join('/');
}

/** Also escapes what would end a link in a terminal, a shell or Markdown. */
function encodeSegment(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

async function clusterTarget(settings: Settings): Promise<TemporalTarget | undefined> {
  const cluster = await configuredCluster(settings);
  if (cluster === undefined) return undefined;
  return { embedded: false, running: true, ui: readVariable(settings.env, 'HOLDFAST_UI_URL') ?? null, ...cluster };
}

function embeddedTarget(ports: Ports | undefined): TemporalTarget {
  const common = { embedded: true, namespace: 'default' };
  if (ports === undefined) return { ...common, running: false, address: null, ui: null, connectionOptions: {} };
  const address = `${LOOPBACK}:${ports.port}`;
  return {
    ...common,
    running: true,
    address,
    ui: `http://${LOOPBACK}:${ports.uiPort}`,
    connectionOptions: { address },
  };
}
