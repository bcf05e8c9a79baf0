import { realpath } from 'node:fs/promises';
import { connect, type Socket } from 'node:net';
import { LOOPBACK } from './ports.js';
import { readRecord, type ServerRecord } from './record.js';

/**
 * What a command may ask of the supervisor, one to a connection. `status` and `use` are answered if the server is well,
 * and `use` restarts the idle clock. `hold` stops that clock until the connection ends. `stop` is answered by the end.
 */
export type Request = 'status' | 'use' | 'hold' | 'stop';

const GREETING_MS = 5000;
const ANSWER_MS = 15_000;

/** The next data on a socket, or nothing if it closes or stays silent. */
export function nextMessage(socket: Socket, timeoutMs: number): Promise<string | undefined> {
  return new Promise((resolve) => {
    // After a long stretch of work in this process, timers fire before the data that came meanwhile is read.
    const timer = setTimeout(() => setImmediate(finish), timeoutMs).unref();
    function finish(data?: unknown): void {
      clearTimeout(timer);
      resolve(Buffer.isBuffer(data) ? data.toString() : undefined);
    }
    socket.on('error', finish).once('close', finish).once('data', finish);
  });
}

/** Sends a request to the folder's supervisor, if one runs. Whatever else has its port by now is sent nothing. */
export async function send(
  folder: string,
  request: Request,
): Promise<{ socket: Socket; record: ServerRecord } | undefined> {
  const record = readRecord(folder);
  if (record?.control === undefined || record.control.folder !== (await realpath(folder).catch(() => undefined))) {
    return undefined;
  }
  const socket = connect(record.control.port, LOOPBACK);
  if (request === 'hold') socket.unref();
  if ((await nextMessage(socket, GREETING_MS)) !== record.control.id) {
    socket.destroy();
    return undefined;
  }
  socket.write(request);
  return { socket, record };
}

/** The record of the folder's server, if that is running and answers. */
export async function runningServer(folder: string, request: 'status' | 'use'): Promise<ServerRecord | undefined> {
  const sent = await send(folder, request);
  if (sent === undefined) return undefined;
  const answer = await nextMessage(sent.socket, ANSWER_MS);
  sent.socket.destroy();
  return answer === undefined ? undefined : sent.record;
}
