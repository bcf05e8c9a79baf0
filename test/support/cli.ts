import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';
import { stopServer } from '../../src/runtime/server/embedded.js';

const CHECKOUT = join(import.meta.dirname, '../..');
const MAIN = join(CHECKOUT, 'dist/src/cli/main.js');

// Node cannot open a terminal. Python is needed to install Temporal anyway.
const TERMINAL = `
import fcntl, os, pty, select, struct, sys, termios
pid, terminal = pty.fork()
if pid == 0:
    fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack('HHHH', 24, 80, 0, 0))
    os.execv(sys.argv[1], sys.argv[1:])
targets = {terminal: 1, 0: terminal}
while terminal in targets:
    for source in select.select(list(targets), [], [])[0]:
        try: data = os.read(source, 4096)
        except OSError: data = b''
        if data: os.write(targets[source], data)
        else: del targets[source]
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) % 256)
`;

type Env = Record<string, string | undefined>;

interface ProjectOptions {
  /** A folder to copy, from the top of the checkout: `test/fixtures/shop`. */
  from?: string;
  files?: Record<string, string | Buffer>;
  /** For every command. With `TEMPORAL_ADDRESS` from `startTemporal`, projects share a server: give each its own name. */
  env?: Env;
}

interface RunOptions {
  env?: Env;
  /** Standard input. */
  input?: string;
  /** A folder of the project to run in. */
  cwd?: string;
}

/** A project for one test, removed when that ends. */
export function tempProject(options: ProjectOptions = {}) {
  const project = new Project(options);
  onTestFinished(() => project.remove());
  return project;
}

/** A project in a temporary folder, and the built command to run in it. */
export class Project {
  readonly root = realpathSync(mkdtempSync(join(tmpdir(), 'holdfast-cli-')));
  readonly env: Env;
  readonly #started: Running[] = [];

  constructor({ from, files = {}, env = {} }: ProjectOptions = {}) {
    this.env = { ...env };
    // Whoever has tried an example has left these in it.
    const left = ['.holdfast', ...(from?.startsWith('examples/') ? ['out', '.env'] : [])];
    const filter = (path: string) => !left.includes(basename(path));
    if (from !== undefined) cpSync(resolve(CHECKOUT, from), this.root, { recursive: true, filter });
    for (const [name, content] of Object.entries(files)) this.write(name, content);
  }

  path(name: string) {
    return join(this.root, name);
  }

  exists(name: string) {
    return existsSync(this.path(name));
  }

  read(name: string) {
    return readFileSync(this.path(name), 'utf8');
  }

  write(name: string, content: string | Buffer) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
  }

  delete(name: string) {
    rmSync(this.path(name), { recursive: true });
  }

  /** Replaces text that must be in the file. */
  edit(name: string, from: string, to: string) {
    const text = this.read(name);
    if (!text.includes(from)) throw new Error(`${name} does not hold ${JSON.stringify(from)}.`);
    this.write(
      name,
      text.replace(from, () => to),
    );
  }

  /** Runs `holdfast` to its end, whatever its exit code. Arguments in one string are split at spaces. */
  run(args: string | string[], options: RunOptions = {}) {
    const running = this.start(args, options);
    running.child.stdin.end(options.input);
    return running.ended;
  }

  /** As `run`, but throws unless it exits with 0. */
  async ok(args: string | string[], options: RunOptions = {}) {
    const result = await this.run(args, options);
    if (result.code !== 0) throw new Error(`holdfast ${args} exited with ${result.code}:\n${result.output}`);
    return result;
  }

  /** As `ok`, with `--json`. Returns the document. */
  async json(args: string | string[], options: RunOptions = {}) {
    return (await this.ok([...words(args), '--json'], options)).json;
  }

  /** Starts `holdfast`, and does not wait for it. */
  start(args: string | string[], options: RunOptions = {}) {
    return this.spawn(process.execPath, [MAIN, ...words(args)], options);
  }

  /** As `start`, on a terminal of 80 columns. Type with `child.stdin.write`. Both streams arrive as `stdout`. */
  startOnTerminal(args: string | string[], options: RunOptions = {}) {
    const env = { TERM: 'xterm', ...options.env };
    return this.spawn('python3', ['-c', TERMINAL, process.execPath, MAIN, ...words(args)], { ...options, env });
  }

  /** Starts any program with the project's folder and environment. It is killed when the project is removed. */
  spawn(program: string, args: string[], { env, cwd = '.' }: RunOptions = {}) {
    const all = { ...process.env, FORCE_COLOR: undefined, NO_COLOR: undefined, ...this.env, ...env };
    const running = new Running(program, args, this.path(cwd), all);
    this.#started.push(running);
    return running;
  }

  /** Ends the commands that still run and the embedded server, and deletes the folder. */
  async remove() {
    await Promise.all(this.#started.map((running) => running.kill('SIGKILL')));
    // A command that ended early may have left a server starting, which cannot be stopped yet and still writes files.
    for (let tries = 1; ; tries++) {
      await stopServer({ stateFolder: this.path('.holdfast') } as any);
      try {
        rmSync(this.root, { recursive: true, force: true, maxRetries: 3 });
        return;
      } catch (error) {
        if (tries === 10) throw error;
      }
    }
  }
}

function words(args: string | string[]) {
  return typeof args === 'string' ? args.split(' ').filter(Boolean) : args;
}

class Running {
  readonly child;
  readonly ended;
  stdout = '';
  stderr = '';
  /** Both streams, as they came. */
  output = '';

  constructor(program: string, args: string[], cwd: string, env: Env) {
    this.child = spawn(program, args, { cwd, env });
    // A command need not read its input.
    this.child.stdin.on('error', () => {});
    for (const name of ['stdout', 'stderr'] as const) {
      this.child[name].setEncoding('utf8').on('data', (text) => {
        this[name] += text;
        this.output += text;
        this.child.emit('output');
      });
    }
    this.ended = once(this.child, 'close').then(([code, signal]) => {
      const { stdout, stderr, output } = this;
      const result = { code: code as number | null, signal: signal as string | null, stdout, stderr, output };
      return Object.defineProperty(result, 'json', { get: () => JSON.parse(stdout) }) as typeof result & { json: any };
    });
  }

  /** Waits until it has printed this on either stream, and throws if it ends first. */
  async waitFor(expected: string | RegExp) {
    const seen = () => (typeof expected === 'string' ? this.output.includes(expected) : expected.test(this.output));
    while (!seen()) {
      const ended = await Promise.race([once(this.child, 'output').then(() => false), this.ended.then(() => true)]);
      if (ended && !seen()) throw new Error(`The command ended without printing ${expected}:\n${this.output}`);
    }
  }

  /** Sends a signal, and waits for the end. `child.kill` does not wait. */
  kill(signal: NodeJS.Signals) {
    this.child.kill(signal);
    return this.ended;
  }
}
