import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import { once } from 'node:events';
import { relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FSWatcher } from 'chokidar';
import { listSome } from '../../model/diagnostic.js';
import { messageOf } from '../../model/errors.js';
import { loadSettings, type Settings } from '../../runtime/settings.js';
import { holdfastWith } from '../background.js';
import { EXIT } from '../exit.js';
import { notify } from '../notices.js';
import { note } from '../terminal.js';
import { changedSinceRead, filesReadBy } from './files-read.js';
import { sourcesOf, watchSources } from './sources.js';

const QUIET_MS = 300;

/**
 * Applies now, and after every change, until Ctrl-C. Each apply is this command without `--watch`, in a process of its
 * own: Node never unloads a module, and nothing that a broken provider does there can end the watch.
 */
export async function applyOnChange(paths: string[], varFiles: string[], first: Settings): Promise<void> {
  const args = holdfastWith(process.argv.slice(2).map((word) => (word === '--watch' ? '--watched' : word)));
  const changes = new Changes();
  let child: ChildProcess | undefined;
  // The child has a process group of its own, so that it hears each Ctrl-C once.
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(name, () => {
      changes.stop();
      child?.kill(name === 'SIGHUP' ? 'SIGTERM' : name);
    });
  }

  let [settings, sources, filesRead] = [first, [] as string[], new Map<string, string>()];
  let watcher: FSWatcher | undefined;
  const onError = (error: unknown): void => notify(`A change may go unseen: ${messageOf(error)}`);
  async function watchAfresh(): Promise<void> {
    const old = watcher;
    watcher = await watchSources([...sources, ...filesRead.keys()], { onChange: (path) => changes.add(path), onError });
    await old?.close();
  }

  for (;;) {
    // The apply says what is wrong with the settings.
    settings = await loadSettings().catch(() => settings);
    sources = await sourcesOf([...(paths.length > 0 ? paths : settings.manifests), ...varFiles], settings, sources);
    await watchAfresh();
    if (changes.stopped) break;

    const stdio: StdioOptions = ['inherit', 'inherit', 'inherit', 'ipc'];
    child = spawn(process.execPath, args, { stdio, detached: process.platform !== 'win32' });
    filesRead = filesReadBy(child);
    const [code] = (await once(child, 'close')) as [number | null];
    child = undefined;
    if (changes.stopped as boolean) {
      process.exitCode = code ?? EXIT.interrupted;
      break;
    }
    if (filesRead.size > 0) await watchAfresh();
    for (const path of changedSinceRead(filesRead)) changes.add(path);
    note('');
    notify('Watching for changes. Ctrl-C stops.');
    const changed = await changes.next();
    if (changed === undefined) break;
    notify(`Changed: ${listSome(changed.map((path) => relative(process.cwd(), path)))}`);
    note('');
  }
  await watcher?.close();
}

/** The files that have changed since they were last asked for. */
class Changes {
  stopped = false;
  readonly #paths = new Set<string>();
  #count = 0;
  #wake = (): void => undefined;

  add(path: string): void {
    this.#paths.add(path);
    this.#count++;
    this.#wake();
  }

  stop(): void {
    this.stopped = true;
    this.#wake();
  }

  /** Waits for a change, and then for a quiet moment. Nothing once stopped. */
  async next(): Promise<string[] | undefined> {
    if (this.#paths.size === 0 && !this.stopped) await new Promise<void>((resolve) => (this.#wake = resolve));
    for (let seen = -1; seen !== this.#count && !this.stopped;) {
      seen = this.#count;
      await sleep(QUIET_MS);
    }
    const paths = [...this.#paths];
    this.#paths.clear();
    return this.stopped ? undefined : paths;
  }
}
