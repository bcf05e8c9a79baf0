import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findBinary } from '../../src/runtime/server/binary.js';
import { LOOPBACK } from '../../src/runtime/server/ports.js';
import { startServer } from '../../src/runtime/server/start.js';

const quiet = () => {};

/** The path of Temporal's CLI. The global setup points the product's cache at the checkout's .cache folder. */
export function temporalBinary() {
  return findBinary(process.env, console.error);
}

/** A server of the caller's own, tuned as the embedded one is, to stand for an existing cluster. */
export async function startTemporal() {
  const folder = await mkdtemp(join(tmpdir(), 'holdfast-temporal-'));
  const binary = await temporalBinary();
  const serve = (port) => startServer({ binary, folder, port }, { log: quiet, notify: quiet });
  let server = await serve(0);
  const stopAtExit = () => void server.stop();
  process.once('exit', stopAtExit);
  async function stop() {
    process.off('exit', stopAtExit);
    await server.stop();
    await rm(folder, { recursive: true, force: true });
  }
  return {
    address: `${LOOPBACK}:${server.port}`,
    ui: `http://${LOOPBACK}:${server.uiPort}`,
    stop,
    /** Ends it and keeps its file, for `restart`. */
    crash: () => server.stop(),
    restart: async () => void (server = await serve(server.port)),
  };
}
