import { spawn, type ChildProcess } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Env } from '../../engine/inputs.js';
import { childEnvironment } from '../../model/child-environment.js';
import { formatDuration } from '../../model/duration.js';
import { HoldfastError } from '../../model/errors.js';
import { clientEnvironment, notAPlugin, parseHandshake, type Handshake } from '../protocol/handshake.js';
import { LastOutput } from './output.js';

/** How to start a plugin. */
export interface Program {
  /** As manifests name the provider. */
  name: string;
  executable: string;
  cwd: string;
  env: Env;
  startTimeoutMs: number;
}

// A plugin does not notice that its client is gone. So a shell stays behind in its process group, and reads a pipe that
// only we hold. When the pipe closes, as it does even after `kill -9`, the shell ends the whole group.
const GUARDED = '(read -r _ <&3; rm -rf -- "$1"; kill -s KILL 0) >/dev/null 2>&1 & exec "$0" 3<&-';

const LONGEST_HANDSHAKE = 16 * 1024;
/** Something that the plugin started may hold its output open. */
const DRAIN_MS = 2000;

/** What `work` gives, or nothing once `ms` have passed. */
export async function within<Value>(ms: number, work: Promise<Value>): Promise<Value | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<undefined>((resolve) => (timer = setTimeout(() => resolve(undefined), ms)));
  return Promise.race([work, timeout]).finally(() => clearTimeout(timer));
}

/** A running plugin. It never outlives this process, and does not keep it alive. */
export class PluginProcess {
  readonly output = new LastOutput();
  /** Says how it ended, once all of its output has been read. */
  readonly ended: Promise<string>;
  running = true;
  readonly #child: ChildProcess;

  constructor(
    private readonly program: Program,
    certificate: string,
  ) {
    const sockets = mkdtempSync(join(tmpdir(), 'holdfast-plugin-'));
    // Left to itself, HashiCorp's SDK writes dozens of trace lines for every call.
    const env = {
      TF_LOG_SDK: 'error',
      ...childEnvironment(program.env),
      ...clientEnvironment(certificate),
      PLUGIN_UNIX_SOCKET_DIR: sockets,
    };
    const { cwd, executable } = program;
    // A group of its own also keeps Ctrl-C from it. On Windows, Node's children end with Node.
    const child =
      process.platform === 'win32'
        ? spawn(executable, [], { cwd, env, stdio: ['ignore', 'pipe', 'pipe'] })
        : spawn('/bin/sh', ['-c', GUARDED, executable, sockets], {
            cwd,
            env,
            detached: true,
            stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
          });
    this.#child = child;
    child.unref();
    for (const pipe of child.stdio) (pipe as Socket | null)?.on('error', () => undefined).unref();
    child.stderr?.setEncoding('utf8').on('data', (text: string) => this.output.add('stderr', text));

    const drained = new Promise((resolve) => child.once('close', resolve));
    this.ended = new Promise<string>((resolve) => {
      child.once('error', (error) => resolve(`could not be started (${error.message})`));
      child.once('exit', (code, signal) =>
        resolve(signal ? `was ended by ${signal}` : `exited with code ${code ?? 0}`),
      );
    }).then(async (how) => {
      this.running = false;
      child.stdio[3]?.destroy();
      await within(DRAIN_MS, drained);
      await rm(sockets, { recursive: true, force: true }).catch(() => undefined);
      return how;
    });
  }

  /** Waits for its first line. If that is no handshake, the process is ended. */
  async handshake(): Promise<Handshake & { certificate: string }> {
    const { name, startTimeoutMs } = this.program;
    const first = await within(startTimeoutMs, Promise.race([this.#firstLine(), this.ended.then((how) => ({ how }))]));
    try {
      if (first === undefined) {
        throw new HoldfastError('plugin-timeout', `It gave no handshake within ${formatDuration(startTimeoutMs)}.`, {
          hint: `Check that it is a Terraform provider. If it is only slow, raise start_timeout under [terraform.${name}].`,
        });
      }
      if (typeof first !== 'string') throw notAPlugin(`It ${first.how} before its handshake.`);
      const { certificate, ...handshake } = parseHandshake(first);
      if (certificate === undefined) throw notAPlugin('It does not use TLS, so any local user could talk to it.');
      if (handshake.network === 'tcp' && !/^(?:127(?:\.\d{1,3}){3}|\[::1\]|localhost):\d{1,5}$/.test(handshake.address))
        throw notAPlugin('Its handshake names an address that is not on this machine.');
      return { ...handshake, certificate };
    } catch (error) {
      if (typeof first === 'string') this.output.add('stdout', `${first}\n`);
      await this.kill();
      if (!(error instanceof HoldfastError)) throw error;
      const message = `The Terraform provider "${name}" did not start. ${error.message} ${this.output.describe()}`;
      throw new HoldfastError(error.code, message, { hint: error.hint });
    }
  }

  async kill(): Promise<void> {
    this.#child.ref();
    this.#child.kill('SIGKILL');
    await this.ended;
  }

  #firstLine(): Promise<string> {
    let first: string | undefined = '';
    return new Promise((resolve) => {
      const finish = (text: string): void => {
        const [line = '', ...rest] = text.split('\n');
        first = undefined;
        resolve(line);
        this.output.add('stdout', rest.join('\n'));
      };
      this.#child.stdout
        ?.setEncoding('utf8')
        .on('data', (text: string) => {
          if (first === undefined) this.output.add('stdout', text);
          else if (text.includes('\n') || first.length > LONGEST_HANDSHAKE) finish(first + text);
          else first += text;
        })
        .on('end', () => first && finish(first));
    });
  }
}
