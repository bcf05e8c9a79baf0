// The detached process that owns a state folder's server. It ends when the server does, and the server when it does.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HoldfastError, messageOf } from '../../model/errors.js';
import { nextMessage, runningServer } from './control.js';
import { DATABASE, type Ports, type Server } from './launch.js';
import { FolderLock } from './lock.js';
import { LOOPBACK } from './ports.js';
import { LOG, readRecord, writeRecord } from './record.js';
import { startServer, type StartOptions } from './start.js';

export interface SupervisorOptions extends StartOptions {
  idleMs: number;
}

/** What the command that started this process is told. Anything but a notice is the last. */
export type Report = { notice: string } | { ready: Ports } | { code: string; message: string; hint?: string };

const LOCK_MS = 90_000;
const PATIENCE_MS = 10_000;
const TICK_MS = 500;
const LOG_BYTES = 16 * 1024 * 1024;

/** The command may have gone, which is no reason to stop. */
function report(message: Report): Promise<void> {
  return new Promise((resolve) => process.send?.(message, undefined, {}, () => resolve()));
}

/** Returns the ports of another supervisor's server, or nothing once the lock is ours. */
async function waitForTurn(lock: FolderLock, folder: string): Promise<Ports | undefined> {
  const deadline = performance.now() + LOCK_MS;
  while (!lock.tryAcquire()) {
    const running = await runningServer(folder, 'use');
    if (running !== undefined) return running;
    if (performance.now() > deadline) {
      throw new HoldfastError('temporal-start-failed', "This project's Temporal server is there but does not answer.", {
        hint: 'Run "holdfast down", then try again.',
      });
    }
    await sleep(5 + Math.random() * 10);
  }
  return undefined;
}

/**
 * A shell that waits for this process to die, even by `kill -9`, and then ends our process group, which holds only the
 * server and itself. So no server is ever orphaned, and none has to be found again by a recorded pid.
 */
function startWatchdog(): void {
  const script = 'read -r _; kill -s KILL -- "-$0"';
  const shell = spawn('/bin/sh', ['-c', script, String(process.pid)], { stdio: ['pipe', 'ignore', 'ignore'] });
  // Windows has no such shell.
  shell.on('error', () => undefined);
}

/** Starts the log afresh, and again whenever it has grown large. */
function openLog(folder: string): (text: string) => void {
  const file = openSync(join(folder, LOG), 'a');
  let size = Infinity;
  return (text) => {
    try {
      if (size > LOG_BYTES) ftruncateSync(file, (size = 0));
      size += writeSync(file, text);
    } catch {
      // A full disk should not also cost the server its supervisor.
    }
  };
}

/** A gRPC server speaks first. One that was killed a moment ago may still accept a connection, but says nothing. */
async function answers({ port }: Ports): Promise<boolean> {
  const socket = connect(port, LOOPBACK);
  const message = await nextMessage(socket, PATIENCE_MS);
  socket.destroy();
  return message !== undefined;
}

/** Answers commands until there is a reason to stop, and returns that reason. */
async function serve(server: Server, lock: FolderLock, { folder, idleMs }: SupervisorOptions): Promise<string> {
  const id = randomUUID();
  const holders = new Set<Socket>();
  let lastUse = performance.now();
  let reason: string | undefined;
  let wake = (): void => undefined;

  function end(why: string): void {
    reason ??= why;
    wake();
  }

  const isInPlace = (): boolean =>
    lock.isInPlace() && existsSync(join(folder, DATABASE)) && readRecord(folder)?.control?.id === id;

  // A request that gets no answer is left open. It then ends with this process, when the next server is free to start.
  async function handle(socket: Socket): Promise<void> {
    socket.write(id);
    const request = await nextMessage(socket, PATIENCE_MS);
    if (request === 'stop') {
      end('it was asked to');
    } else if (request === 'hold') {
      holders.add(socket.once('close', () => holders.delete(socket)));
    } else if (request === 'status' || request === 'use') {
      if (request === 'use') lastUse = performance.now();
      if (!isInPlace()) end('its files are gone');
      else if ((await answers(server)) && reason === undefined) socket.end('ok');
    } else {
      socket.destroy();
    }
  }

  const listener = createServer((socket) => void handle(socket)).listen(0, LOOPBACK);
  await once(listener, 'listening');
  const { port, uiPort, version, pid } = server;
  const record = { port, uiPort, version, pid, supervisorPid: process.pid };
  writeRecord(folder, { ...record, control: { port: (listener.address() as AddressInfo).port, id, folder } });
  void server.exited.then(() => end('the server ended'));
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => end(`of ${signal}`));
  await report({ ready: { port, uiPort } });

  while (reason === undefined) {
    await new Promise<void>((resolve) => setTimeout((wake = resolve), TICK_MS));
    if (holders.size > 0) lastUse = performance.now();
    if (performance.now() - lastUse > idleMs) end('it was idle');
    if (!isInPlace()) end('its files are gone');
  }
  if (isInPlace()) writeRecord(folder, record);
  return reason;
}

async function supervise(options: SupervisorOptions): Promise<void> {
  const lock = new FolderLock(options.folder);
  const running = await waitForTurn(lock, options.folder);
  if (running !== undefined) return report({ ready: running });

  const log = openLog(options.folder);
  startWatchdog();
  const server = await startServer(options, { log, notify: (notice) => void report({ notice }) });
  log(`Holdfast is stopping the server because ${await serve(server, lock, options)}.\n`);
  await server.stop();
}

try {
  await supervise(JSON.parse(process.argv[2] ?? '') as SupervisorOptions);
} catch (error) {
  const { code, hint } = error instanceof HoldfastError ? error : { code: 'temporal-start-failed', hint: undefined };
  await report({ code, message: messageOf(error), hint });
}
process.exit();
