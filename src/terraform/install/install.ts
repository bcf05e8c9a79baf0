import { createReadStream } from 'node:fs';
import { access, constants, mkdir, mkdtemp, readdir, rename, rm, stat } from 'node:fs/promises';
import { join, relative, resolve } from 'node:path';
import type { Env } from '../../engine/inputs.js';
import { listSome } from '../../model/diagnostic.js';
import { codeOf, HoldfastError } from '../../model/errors.js';
import { mapValues } from '../../model/value.js';
import { findPackages, listedHashes, usualFolders, type LocalPackage } from './folders.js';
import { readLock, writeLock, type Locked } from './lock.js';
import { programIn, save, unpack, unsafe } from './package.js';
import { Registry } from './registry.js';
import { formatSource, LOCK_FILE, PLATFORM, type PluginRequest } from './request.js';
import { verifiedHashes, wrongChecksum } from './signature.js';
import { parseConstraint, sortVersions } from './versions.js';

export interface InstallOptions {
  /** The project's folder, which has the lock file. */
  root: string;
  /** The folder for packages. Each is named by the checksum of its files, so projects share them safely. */
  cache: string;
  env: Env;
  notify: (line: string) => void;
  /** Chooses the newest version that the constraint allows, whatever is locked or at hand. */
  upgrade?: boolean;
}

export interface Installed {
  executable: string;
  /** Absent for a provider that has a `path`. */
  version?: string;
}

const PARTIAL = 'partial-';
const ABANDONED_MS = 24 * 3_600_000;

/** Finds a provider's program. It uses the network only if the program is nowhere on this machine. */
export async function install(request: PluginRequest, options: InstallOptions): Promise<Installed> {
  if (request.path !== undefined) return { executable: await programAt(request.path, request, options.root) };
  return new Installation(request, options).run();
}

/** The program that `install` would find with no need to fetch, copy or lock anything. */
export async function findInstalled(request: PluginRequest, options: InstallOptions): Promise<string | undefined> {
  if (request.path !== undefined) return programAt(request.path, request, options.root);
  return new Installation(request, options).find();
}

async function programAt(path: string, { source }: PluginRequest, root: string): Promise<string> {
  const missing = (problem: string, hint: string): HoldfastError =>
    new HoldfastError('plugin-not-found', `${relative(root, path) || '.'} ${problem}.`, { hint });
  const found = await stat(path).catch(() => undefined);
  if (found === undefined) throw missing('does not exist', 'Correct "path". It starts at the folder of holdfast.toml.');
  const program = found.isFile() ? path : await programIn(path, source.type);
  if (program === undefined)
    throw missing(`holds no terraform-provider-${source.type}`, 'Set "path" to the program itself.');
  await access(program, constants.X_OK).catch(() => {
    throw missing('is not executable', 'Make it so with "chmod +x".');
  });
  return program;
}

class Installation {
  readonly #source: string;
  readonly #registry: Registry;
  readonly #mirror: string | undefined;

  constructor(
    private readonly request: PluginRequest,
    private readonly options: InstallOptions,
  ) {
    const { env, root } = options;
    this.#source = formatSource(request.source);
    this.#registry = new Registry(request.source, env);
    this.#mirror =
      request.mirror ?? (env.HOLDFAST_TERRAFORM_MIRROR ? resolve(root, env.HOLDFAST_TERRAFORM_MIRROR) : undefined);
  }

  async run(): Promise<Installed> {
    const { request, options } = this;
    const { allows, locked } = this.#readLock();
    const version = locked && !options.upgrade ? locked.version : await this.#choose(allows);
    const wanted: Locked = version === locked?.version ? locked : { source: this.#source, version, hashes: {} };
    const cached = await this.#cached(wanted);
    const required = request.required ? (request.version ?? '') : undefined;
    if (cached !== undefined && required !== wanted.required)
      writeLock(options.root, request.name, { ...wanted, required });
    if (cached !== undefined) return { executable: cached, version };

    const installed = (await this.#fromFolders(wanted)) ?? (await this.#fromRegistry(wanted));
    writeLock(options.root, request.name, { ...installed, required });
    return { executable: (await this.#cached(installed)) as string, version };
  }

  async find(): Promise<string | undefined> {
    const { locked } = this.#readLock();
    return locked && this.#cached(locked);
  }

  #readLock(): { allows: (version: string) => boolean; locked: Locked | undefined } {
    const allows = parseConstraint(this.request.version) ?? (() => false);
    const before = readLock(this.options.root).get(this.request.name);
    return { allows, locked: before?.source === this.#source && allows(before.version) ? before : undefined };
  }

  #localPackages(): Promise<LocalPackage[]> {
    const { root, env } = this.options;
    return findPackages(this.#mirror === undefined ? usualFolders(root, env) : [this.#mirror], this.request.source);
  }

  async #choose(allows: (version: string) => boolean): Promise<string> {
    const local = (await this.#localPackages()).map(({ version }) => version);
    const enough = this.#mirror !== undefined || (local.some(allows) && !this.options.upgrade);
    const versions = sortVersions(enough ? local : await this.#registry.versions());
    const version = versions.find(allows);
    if (version !== undefined) return version;
    const which = this.request.version === undefined ? 'no release' : `no version "${this.request.version}"`;
    throw new HoldfastError(
      'plugin-not-found',
      `${this.#mirror ?? this.#registry.host} has ${which} of ${this.#source} for ${PLATFORM}.`,
      {
        hint:
          versions.length > 0
            ? `It has ${listSome(versions, 8)}.`
            : `Check "source", and "mirror" if you use one. For a program of your own, set "path" under [terraform.${this.request.name}] in holdfast.toml.`,
      },
    );
  }

  #folderOf(h1: string): string {
    return join(
      this.options.cache,
      `${this.request.source.type}-${Buffer.from(h1.slice(3), 'base64').toString('hex')}`,
    );
  }

  async #cached({ hashes }: Locked): Promise<string | undefined> {
    const h1 = hashes[PLATFORM]?.find((hash) => hash.startsWith('h1:'));
    return h1 && programIn(this.#folderOf(h1), this.request.source.type);
  }

  async #fromFolders(wanted: Locked): Promise<Locked | undefined> {
    for (const found of (await this.#localPackages()).filter(({ version }) => version === wanted.version)) {
      const path = 'archive' in found ? found.archive : found.folder;
      try {
        const listed = await listedHashes(found);
        const saveTo = (file: string): Promise<string> => save(createReadStream(path), file);
        return await this.#take(wanted, 'archive' in found ? { saveTo } : found, { what: path, listed });
      } catch (error) {
        // Terraform's registry and OpenTofu's have different builds of one version, so another copy may be the right one.
        if (this.#mirror !== undefined || codeOf(error) !== 'plugin-checksum') throw error;
        this.options.notify(`Not using ${path}: its checksum is not the expected one.`);
      }
    }
    if (this.#mirror === undefined) return undefined;
    throw new HoldfastError(
      'plugin-not-found',
      `${this.#mirror} has no ${this.#source} ${wanted.version} for ${PLATFORM}.`,
      {
        hint: `${LOCK_FILE} asks for that version. Add it to the mirror, or run "holdfast terraform install --upgrade".`,
      },
    );
  }

  async #fromRegistry(wanted: Locked): Promise<Locked> {
    this.options.notify(`Fetching ${this.#source} ${wanted.version} from ${this.#registry.host}…`);
    const release = await this.#registry.release(wanted.version);
    const signed = mapValues(await verifiedHashes(release, this.request.allowUnsigned === true), (hash) => [hash]);
    const installed = await this.#take(wanted, release, { what: 'The download', listed: signed[PLATFORM] ?? [] });
    return { ...installed, hashes: { ...signed, ...installed.hashes } };
  }

  /** Checks a private copy of a package, and only then gives it its place in the cache. */
  async #take(
    wanted: Locked,
    from: { saveTo(file: string): Promise<string> } | { folder: string },
    { what, listed }: { what: string; listed: string[] },
  ): Promise<Locked> {
    const locked = wanted.hashes[PLATFORM] ?? [];
    const found: string[] = [];
    const check = (hash: string): void => {
      const denies = (known: string[]): boolean =>
        known.some((one) => one.startsWith(hash.slice(0, 3))) && !known.includes(hash);
      if (denies(listed)) throw wrongChecksum(`${what} does not match its published checksum.`);
      if (denies(locked)) throw wrongChecksum(`${what} does not match the checksum in ${LOCK_FILE}.`);
      found.push(hash);
    };
    const partial = await partialFolder(this.options.cache);
    const [archive, files] = [join(partial, 'package.zip'), join(partial, 'files')];
    try {
      if ('saveTo' in from) check(`zh:${await from.saveTo(archive)}`);
      const h1 = await unpack('saveTo' in from ? { archive } : from, files);
      check(h1);
      if (locked.length > 0 && !found.some((hash) => locked.includes(hash)))
        throw wrongChecksum(`${what} cannot be checked: ${LOCK_FILE} has only the checksum of its archive.`);
      if (!(await programIn(files, this.request.source.type)))
        throw unsafe(`it holds no terraform-provider-${this.request.source.type}`);
      await this.#place(files, this.#folderOf(h1));
      return { ...wanted, hashes: { ...wanted.hashes, [PLATFORM]: [...new Set([...locked, ...found])].sort() } };
    } finally {
      await rm(partial, { recursive: true, force: true });
    }
  }

  async #place(files: string, target: string): Promise<void> {
    await rename(files, target).catch(async () => {
      // Another command was quicker, or the folder has lost its program.
      if (await programIn(target, this.request.source.type)) return;
      await rm(target, { recursive: true, force: true });
      await rename(files, target);
    });
  }
}

/** Also clears away what killed commands left behind. */
async function partialFolder(cache: string): Promise<string> {
  await mkdir(cache, { recursive: true });
  for (const path of (await readdir(cache))
    .filter((name) => name.startsWith(PARTIAL))
    .map((name) => join(cache, name))) {
    const found = await stat(path).catch(() => undefined);
    if (found && Date.now() - found.mtimeMs > ABANDONED_MS) await rm(path, { recursive: true, force: true });
  }
  return mkdtemp(join(cache, PARTIAL));
}
