import { spawn } from 'node:child_process';
import { realpath } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { HoldfastError } from '../../model/errors.js';
import type { Settings } from '../settings.js';
import { readVariable } from '../settings/rules.js';
import { ensureStateFolder } from '../state-folder.js';
import { findBinary } from './binary.js';
import { nextMessage, runningServer, send } from './control.js';
import { harmlessEnvironment, type Ports } from './launch.js';
import type { Report, SupervisorOptions } from './supervisor.js';

const IDLE_MS = 30 * 60_000;
const STOP_MS = 30_000;
const RECONNECT_MS = 250;

/** The ports of the project's embedded server, which is started if it is not running. */
export async function ensureServer(settings: Settings, notify: (line: string) => void): Promise<Ports> {
  const port = readVariable(settings.env, 'HOLDFAST_TEMPORAL_PORT');
  const running = await runningServer(settings.stateFolder, 'use');
  if (running !== undefined) {
    if (port !== undefined && port !== 0 && port !== running.port) {
      notify(`Temporal is already running on port ${running.port}. Run "holdfast down" to move it to ${port}.`);
    }
    return running;
  }
  const idleMs = readVariable(settings.env, 'HOLDFAST_IDLE_TIMEOUT') ?? IDLE_MS;
  const binary = await findBinary(settings.env, notify, settings.root);
  await ensureStateFolder(settings);
  return startSupervisor({ binary, folder: await realpath(settings.stateFolder), port, idleMs }, notify);
}

function startSupervisor(options: SupervisorOptions, notify: (line: string) => void): Promise<Ports> {
  // Found from the package's root, since Node needs the compiled file even when this module runs from source.
  const root = dirname(createRequire(import.meta.url).resolve('holdfast/package.json'));
  const script = join(root, 'dist/src/runtime/server/supervisor.js');
  const child = spawn(process.execPath, [script, JSON.stringify(options)], {
    cwd: options.folder,
    env: harmlessEnvironment(),
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    windowsHide: true,
  });
  return new Promise<Ports>((resolve, reject) => {
    function fail(cause?: Error): void {
      const hint = `Try again. If it fails again, reinstall or rebuild Holdfast: ${script} must be able to run.`;
      const message = "The supervisor of Temporal's server ended before the server was ready.";
      reject(new HoldfastError('temporal-start-failed', message, { hint, cause }));
    }
    child.on('error', fail).on('disconnect', fail);
    child.on('message', (report: Report) => {
      if ('notice' in report) notify(report.notice);
      else if ('ready' in report) resolve(report.ready);
      else reject(new HoldfastError(report.code, report.message, { hint: report.hint }));
    });
  }).finally(() => {
    if (child.connected) child.disconnect();
    child.unref();
  });
}

/** Stops the project's embedded server and waits for its end. Returns whether one was running. */
export async function stopServer(settings: Settings): Promise<boolean> {
  const sent = await send(settings.stateFolder, 'stop');
  if (sent === undefined) return false;
  await nextMessage(sent.socket, STOP_MS);
  if (sent.socket.destroyed) return true;
  sent.socket.destroy();
  throw new HoldfastError('temporal-stop-failed', 'The Temporal server was asked to stop, but has not.', {
    hint: `End its supervisor, process ${sent.record.supervisorPid}.`,
  });
}

/**
 * Stops the idle clock of the project's embedded server, and of any that starts later, until the returned function is
 * called or this process ends. It does not keep this process alive.
 */
export function keepServerAwake(settings: Settings): () => void {
  let released = false;
  let socket: Socket | undefined;

  function holdLater(): void {
    if (!released) setTimeout(() => void hold(), RECONNECT_MS).unref();
  }

  async function hold(): Promise<void> {
    socket = (await send(settings.stateFolder, 'hold'))?.socket;
    if (released) socket?.destroy();
    else if (socket === undefined) holdLater();
    else socket.once('close', holdLater);
  }

  void hold();
  return () => {
    released = true;
    socket?.destroy();
  };
}
