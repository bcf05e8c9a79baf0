// A project in a temporary folder, with a cloud of its own, driven through the built `holdfast` command.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { root } from '../lib/project.mjs';
import { audit } from './audit.mjs';
import { Cloud } from './cloud.mjs';
import { manifestsOf } from './goal.mjs';

export const APPLY = ['apply', '--yes', '--prune', '--json'];
export const DESTROY = ['destroy', '--yes', '--json'];
export const RESUME = ['resume', '--json'];

export class Project {
  goal = {};
  folder = mkdtempSync(join(tmpdir(), 'holdfast-chaos-'));
  #commands = new Set();
  #killedServer;
  #closing;
  #env;

  static async create({ ignoreKeys = false } = {}) {
    return new Project(await Cloud.start(), ignoreKeys);
  }

  constructor(cloud, ignoreKeys) {
    this.cloud = cloud;
    // Nothing is inherited that could select the user's own cluster, store or key.
    this.#env = {
      PATH: process.env.PATH,
      HOME: this.folder,
      XDG_CACHE_HOME: join(root, '.cache'),
      HOLDFAST_KEY: randomBytes(32).toString('base64'),
      HOLDFAST_TEMPORAL_PORT: '0',
      HOLDFAST_IDLE_TIMEOUT: '5m',
      CLOUD_URL: cloud.url,
      CLOUD_IGNORE_KEYS: String(ignoreKeys),
    };
    mkdirSync(join(this.folder, 'resources'));
    copyFileSync(join(import.meta.dirname, 'provider.mjs'), join(this.folder, 'cloud.mjs'));
    writeFileSync(join(this.folder, 'holdfast.toml'), 'project = "chaos"\nproviders = ["./cloud.mjs"]\n');
    writeFileSync(join(this.folder, '.env'), `HOLDFAST_KEY=${this.#env.HOLDFAST_KEY}\n`);
    cloud.on('call', ({ verb, name, id }) => this.note(`cloud: ${verb} ${name} ${id ?? ''}`));
  }

  /** Adds to the transcript, which is what explains a failure. */
  note(text) {
    appendFileSync(join(this.folder, 'transcript.log'), `${new Date().toISOString()} ${text.trimEnd()}\n`);
  }

  declare(goal) {
    this.goal = goal;
    this.note(`goal: ${JSON.stringify(goal)}`);
    writeFileSync(join(this.folder, 'resources/all.json'), JSON.stringify(manifestsOf(goal), undefined, 2));
  }

  /** `ended` gives `{ code, signal, stderr, json }`. `kill` is `kill -9`, and `says` waits for a text on standard error. */
  start(args) {
    const main = join(root, 'dist/src/cli/main.js');
    const child = spawn(process.execPath, [main, ...args], { cwd: this.folder, env: this.#env, stdio: 'pipe' });
    const note = (text) => this.note(`${child.pid}: ${text}`);
    note(`holdfast ${args.join(' ')}`);
    let [stdout, stderr] = ['', ''];
    child.stdout.setEncoding('utf8').on('data', (text) => (stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
    child.stderr.on('data', note);

    const ended = new Promise((resolve) =>
      child.on('close', (code, signal) => {
        if (!this.#commands.delete(command)) return;
        note(`ended with ${signal ?? code} ${code ? stdout : ''}`);
        resolve({ code, signal, stderr, json: signal ? undefined : parsed(stdout) });
      }),
    );
    const command = {
      child,
      ended,
      kill: () => (child.kill('SIGKILL'), ended),
      says: (pattern) =>
        new Promise((resolve, reject) => {
          const look = () => pattern.test(stderr) && resolve();
          child.stderr.on('data', look);
          look();
          void ended.then(() => reject(new Error(`holdfast ${args[0]} ended without saying ${pattern}:\n${stderr}`)));
        }),
    };
    this.#commands.add(command);
    return command;
  }

  run(args) {
    return this.start(args).ended;
  }

  async startWorker() {
    const worker = this.start(['worker']);
    await worker.says(/Worker ready/);
    return worker;
  }

  /** The embedded server's `{ pid, port }`. */
  server() {
    return JSON.parse(readFileSync(join(this.folder, '.holdfast/temporal.json'), 'utf8'));
  }

  /** False if the last one that was killed has no successor yet. */
  killServer() {
    const { pid } = this.server();
    if (pid === this.#killedServer) return false;
    this.note(`killing the server, ${pid}`);
    return process.kill((this.#killedServer = pid), 'SIGKILL');
  }

  async audit() {
    const { code, json, stderr } = await this.run(['list', '--json']);
    return code === 0 ? audit(this.goal, this.cloud, json) : [{ kind: 'unreadable', message: stderr }];
  }

  /** Ends every process of the project. Whoever waits for a command hears no more of it. */
  close({ keep = false } = {}) {
    return (this.#closing ??= this.#close(keep));
  }

  async #close(keep) {
    this.cloud.close();
    const commands = [...this.#commands];
    this.#commands.clear();
    await Promise.all(commands.map(({ child }) => child.kill('SIGKILL') && once(child, 'close')));
    await this.run(['down']);
    if (!keep) rmSync(this.folder, { recursive: true, force: true });
  }
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
