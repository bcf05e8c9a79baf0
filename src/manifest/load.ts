import { existsSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import type { ManifestSet } from '../model/declaration.js';
import { InputError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { Collector } from './collector.js';
import {
  findManifests,
  isConfigurationFile,
  misnamed,
  nameMeant,
  readBounded,
  unreadable,
  type Found,
} from './files.js';
import { parseJson } from './json.js';
import { localMachine, type Local } from './local.js';
import { placesIn } from './locate.js';
import { asciiIn, readStream, readText, withPlainLineEnds } from './text.js';
import { weighing } from './tree.js';
import { parseYaml } from './yaml.js';

interface LoadOptions {
  /** The project's root, from which sources are named. */
  root: string;
  /** Where relative paths start, both those given and those in diagnostics. */
  cwd: string;
  env: Record<string, string | undefined>;
  /** What `-` reads. The default is the process's standard input. */
  stdin?: AsyncIterable<Uint8Array>;
  /** For HCL's variables: each `name=value`, and the paths of .tfvars files. */
  vars?: string[];
  varFiles?: string[];
}

const STDIN = '<stdin>';

/** Reads files, folders and `-`. Bad input comes back as diagnostics, and is never thrown. */
export async function loadManifests(paths: string[], options: LoadOptions): Promise<ManifestSet> {
  const loader = new Loader(options);
  for (const path of new Set(paths)) {
    if (loader.collector.stopped) break;
    if (path === '-') await loader.readStdin();
    else loader.readPath(path);
  }
  const { root, cwd, env, vars = [], varFiles = [] } = options;
  if (loader.roots.size === 0 && vars.length + varFiles.length > 0) {
    const message = 'Variables are for HCL, and there is no .tf file among the paths.';
    loader.collector.fail(new InputError({ code: 'invalid-usage', message, hint: 'In YAML, use { $env: NAME }.' }));
  }
  const set = loader.collector.finish([...loader.scopes], [...loader.blank]);
  if (loader.callers.size > 0) await callLocally(set, loader);
  if (loader.roots.size === 0) return set;
  const { withConfigurations } = await import('./hcl/load.js');
  const variables = { assignments: vars, files: varFiles.map((path) => resolve(cwd, path)), env };
  const unread = [...loader.passedOver].filter((source) => !loader.sourcesRead.has(source));
  return withConfigurations(
    { ...set, unread },
    { roots: loader.roots, variables, root, shown: (path) => loader.shown(path) },
  );
}

/** Makes the `$fn` calls of functions that read the machine, the clock or chance. */
async function callLocally(set: ManifestSet, loader: Loader): Promise<void> {
  const [{ makeLocalCalls }, { functionsAt }] = await Promise.all([
    import('./hcl/local-calls.js'),
    import('./hcl/local-functions.js'),
  ]);
  const folders = new Set(loader.callers.values());
  const functions = new Map(
    Array.from(folders, (folder) => [folder, functionsAt(folder, (path) => loader.shown(path))]),
  );
  for (const manifest of set.manifests) {
    const own = functions.get(loader.callers.get(manifest.source) ?? '');
    if (own !== undefined) set.diagnostics.push(...makeLocalCalls(manifest, own));
  }
}

class Loader {
  readonly collector = new Collector();
  readonly scopes = new Set<string>();
  readonly blank = new Set<string>();
  /** HCL's root modules, by their folders: the sources of their files, by path. */
  readonly roots = new Map<string, Map<string, string>>();
  /** The folders of the sources that may call a function. */
  readonly callers = new Map<string, string>();
  readonly passedOver = new Set<string>();
  readonly sourcesRead = new Set<string>();
  /** Whether each file that was read holds a document, by its real path. */
  private readonly files = new Map<string, boolean>();
  private readonly localAt: (folder: string) => Local;

  constructor(private readonly options: LoadOptions) {
    this.localAt = localMachine(options.env);
  }

  async readStdin(): Promise<void> {
    try {
      this.parse(await readStream(this.options.stdin ?? process.stdin, STDIN), STDIN, 'inline', this.options.root);
    } catch (error) {
      this.collector.fail(error);
    }
  }

  readPath(given: string): void {
    // An empty path, as from a shell variable that is not set, must not come to mean the whole folder.
    if (given === '') {
      this.unreadable('""', { code: 'ENOENT' });
      return;
    }
    const path = resolve(this.options.cwd, given);
    let scope: string;
    let files: Found[];
    try {
      const stats = statSync(path);
      const found = { path, real: stats.isFIFO() ? path : realpathSync.native(path) };
      scope = this.sourceOf(found) + (stats.isDirectory() ? '/' : '');
      files = stats.isDirectory()
        ? this.choose(
            path,
            findManifests(found, (at, error) => this.unreadable(this.shown(at), error)),
          )
        : [found];
    } catch (error) {
      this.unreadable(this.shown(path), error);
      return;
    }
    this.scopes.add(scope);
    const holding = files.filter((file) => this.collector.stopped || this.readFile(file));
    if (holding.length === 0) this.blank.add(scope);
  }

  /** A folder with .tf files is a root module. Below it are the modules that it calls, and its data. */
  private choose(folder: string, all: Found[]): Found[] {
    const modules = all.filter(({ path }) => isConfigurationFile(basename(path)));
    const [first] = modules;
    if (first === undefined) return all;
    const own = modules.filter(({ path }) => dirname(path) === folder);
    if (own.length === 0) {
      const message = `The folder ${this.shown(dirname(first.path))} holds .tf files, which are read only where a folder is named itself.`;
      const hint = 'Name the folder of each root module, and the other manifests beside them.';
      this.collector.fail(new InputError({ code: 'nested-configuration', message, file: this.shown(folder), hint }));
    }
    const chosen = new Set([
      ...own,
      ...all.filter(({ path }) => !isConfigurationFile(basename(path)) && resemblesManifest(path)),
    ]);
    for (const file of all) if (!chosen.has(file)) this.passedOver.add(this.sourceOf(file));
    return [...chosen];
  }

  /** Says whether the file holds a document. One that cannot be read may. */
  private readFile(found: Found): boolean {
    const source = this.sourceOf(found);
    this.sourcesRead.add(source);
    const holds = this.files.get(found.real) ?? this.readNewFile(found, source);
    this.files.set(found.real, holds);
    if (!holds) this.blank.add(source);
    return holds;
  }

  private readNewFile({ path, real }: Found, source: string): boolean {
    if (isConfigurationFile(basename(path))) {
      this.roots.set(dirname(path), (this.roots.get(dirname(path)) ?? new Map<string, string>()).set(path, source));
      return statSync(path).size > 0;
    }
    const [file, meant] = [this.shown(path), nameMeant(basename(path))];
    try {
      if (meant !== undefined) throw misnamed(file, meant);
      return this.parse(readText(path, file), file, source, dirname(real));
    } catch (error) {
      this.collector.fail(error);
      return true;
    }
  }

  private parse(saved: string, file: string, source: string, folder: string): boolean {
    const text = withPlainLineEnds(saved);
    if (text.includes('$fn')) this.callers.set(source, folder);
    const [parse, place] = [/\.json$/i.test(file) ? parseJson : parseYaml, placesIn(text, file)];
    const sink = this.collector.sink({ source, place, local: this.localAt(folder) });
    sink.crowded = () => {
      delete sink.crowded;
      parse(text, weighing(place));
    };
    return parse(text, sink);
  }

  private unreadable(file: string, error: unknown): void {
    this.collector.fail(unreadable(file, error));
  }

  shown(path: string): string {
    const fromHere = relative(this.options.cwd, path);
    return fromHere.startsWith(`..${sep}..${sep}..`) ? path : fromHere || '.';
  }

  private sourceOf({ path, real }: Found): string {
    const { root } = this.options;
    let fromRoot = relative(root, path);
    // The root and the path may reach the same folder through different links.
    if (leavesFolder(fromRoot) && existsSync(root)) {
      const resolved = relative(realpathSync.native(root), real);
      if (!leavesFolder(resolved)) fromRoot = resolved;
    }
    return `file:${fromRoot.split(sep).join('/') || '.'}`;
  }
}

/** With room for the quotes and spaces of a word processor, which reading it as a manifest then reports. */
const MANIFEST_KEYS = ['provider', 'resource'].map((key) => new RegExp(`\\b${key}["'\u2019\u201d]?[^\\S\\n]*:`));

/** A file that cannot be read may be one, and reading it as one says what is wrong. */
function resemblesManifest(path: string): boolean {
  try {
    const text = asciiIn(readBounded(path, LIMITS.fileBytes) ?? Buffer.alloc(0));
    if (/^\s*\[\]\s*$/.test(text)) return true;
    return !path.endsWith('.tfvars.json') && MANIFEST_KEYS.every((key) => key.test(text));
  } catch {
    return true;
  }
}

function leavesFolder(path: string): boolean {
  return path.split(sep)[0] === '..' || isAbsolute(path);
}
