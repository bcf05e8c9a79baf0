import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, relative } from 'node:path';
import { isPackage } from '../engine/signed-package.js';
import { ownPackage } from '../kit/installation.js';
import { formatPlace, listSome } from '../model/diagnostic.js';
import { codeOf, HoldfastError, InputError, messageOf } from '../model/errors.js';
import { connectClient, findTemporal } from './connection.js';
import { loadKey } from './key.js';
import { BUILT_IN_NAMES, openCatalog } from './open-engine.js';
import { findStore, storeLocation } from './open-store.js';
import { tryPlugin } from './plugins.js';
import { installedBinary, isRecent } from './server/binary.js';
import { VERSION } from './server/release.js';
import { loadSettings, type Settings } from './settings.js';
import { userFolder } from './user-folders.js';

export interface Finding {
  /** `node`, `settings`, `temporal`, `store`, `key`, `providers`, or `provider <as listed>`. */
  check: string;
  status: 'ok' | 'warning' | 'failed' | 'skipped';
  message: string;
  /** Of the error that a command would give. */
  code?: string;
  /** How to mend it. */
  hint?: string;
}

type Verdict = Omit<Finding, 'check'>;

const ok = (message: string): Verdict => ({ status: 'ok', message });
const warning = (message: string, hint: string): Verdict => ({ status: 'warning', message, hint });

/** Checks what a command needs, in the way that a command would find it. Starts no server, and fetches and writes nothing. */
export async function* examine(options?: Parameters<typeof loadSettings>[0]): AsyncGenerator<Finding> {
  // The command does not start on a Node that is too old.
  yield { check: 'node', ...ok(`Node ${process.versions.node}.`) };
  let settings: Settings;
  try {
    settings = await loadSettings(options);
  } catch (error) {
    yield* failures('settings', error);
    for (const check of ['temporal', 'store', 'key', 'providers']) {
      yield { check, status: 'skipped', message: 'It depends on the settings.' };
    }
    return;
  }
  yield { check: 'settings', ...checkSettings(settings) };
  yield* await run('temporal', () => checkTemporal(settings));
  yield* await checkStoreAndKey(settings);
  yield* checkProviders(settings);
}

function run(check: string, work: () => Promise<Verdict>): Promise<Finding[]> {
  return work().then(
    (verdict) => [{ check, ...verdict }],
    (error: unknown) => failures(check, error),
  );
}

function failures(check: string, error: unknown): Finding[] {
  if (error instanceof InputError) {
    return error.diagnostics.map(({ code, message, hint, ...place }) => {
      return { check, status: 'failed', message: [formatPlace(place), message].filter(Boolean).join(': '), code, hint };
    });
  }
  const { code, hint } = error instanceof HoldfastError ? error : { code: 'internal-error', hint: undefined };
  return [{ check, status: 'failed', message: messageOf(error), code, hint }];
}

function checkSettings({ project, root, manifests }: Settings): Verdict {
  const found = `The project is "${project}", in ${root}.`;
  const missing = manifests.filter((path) => !existsSync(path)).map((path) => relative(root, path));
  if (missing.length === 0) return ok(found);
  const hint = 'Run "holdfast init" to start a project, or correct "manifests" in holdfast.toml.';
  return warning(`${found} It has no ${listSome(missing)} to read manifests from.`, hint);
}

async function checkTemporal(settings: Settings): Promise<Verdict> {
  const target = await findTemporal(settings);
  if (target.address !== null) {
    await (await connectClient(target)).connection.close();
    const what = target.embedded ? 'The embedded server' : 'The cluster';
    return ok(`${what} at ${target.address} answers, and has the namespace "${target.namespace}".`);
  }
  const passedOver: string[] = [];
  const binary = await installedBinary(settings.env, (line) => passedOver.push(line), settings.root);
  if (binary === undefined) {
    return warning(
      [`Temporal's CLI is not on this machine. The first apply fetches ${VERSION}.`, ...passedOver].join(' '),
      'That needs the network. Without it, set HOLDFAST_TEMPORAL_BIN to the CLI, or TEMPORAL_ADDRESS to a cluster.',
    );
  }
  if (await isRecent(binary, settings.env)) {
    return ok([`The embedded server starts when it is needed, from ${binary}.`, ...passedOver].join(' '));
  }
  throw new HoldfastError('temporal-missing', `${binary} is not a recent release of Temporal's CLI.`, {
    hint: `Put release ${VERSION} or later there. Or remove it and unset HOLDFAST_TEMPORAL_BIN, to have one fetched.`,
  });
}

/** Only the store can tell whether the key is the right one. */
async function checkStoreAndKey(settings: Settings): Promise<Finding[]> {
  let fingerprint: string | undefined;
  const store = await run('store', async () => {
    const location = storeLocation(settings);
    if (isAbsolute(location)) requireWritable(location, 'store-unavailable', 'or set "store" to another place');
    const opened = await findStore(settings);
    if (opened === undefined) return ok(`The first apply makes it at ${location}.`);
    try {
      fingerprint = opened.cipher.fingerprint;
      const records = await opened.records.all();
      return ok(`${location} can be read. Resources: ${records.length}.`);
    } finally {
      await opened.close();
    }
  });
  if (!store.some(({ code }) => code?.endsWith('-key'))) {
    return [...store, ...(await run('key', () => checkKey(settings, fingerprint)))];
  }
  return [
    { check: 'store', status: 'skipped', message: 'It cannot be read without its key.' },
    ...store.map((finding) => ({ ...finding, check: 'key' })),
  ];
}

async function checkKey(settings: Settings, fingerprint: string | undefined): Promise<Verdict> {
  const found = await loadKey(settings, { create: false, fingerprint });
  if (found === undefined) {
    const folder = userFolder('config', settings.env);
    requireWritable(folder, 'file-unwritable', 'or set HOLDFAST_KEY');
    return ok(`The first apply makes one in ${folder}. Back it up then.`);
  }
  const { origin } = found;
  if (isAbsolute(origin) && process.platform !== 'win32' && (statSync(origin).mode & 0o077) !== 0) {
    return warning(`Other users may read or change ${origin}.`, 'Give it the mode 600 with chmod.');
  }
  return ok(`It comes from ${origin}${fingerprint === undefined ? '' : ', and opens the store'}.`);
}

/** Of a path that does not exist yet, the folder that it would be made in. */
function requireWritable(path: string, code: string, otherwise: string): void {
  try {
    accessSync(nearestExisting(path), constants.W_OK);
  } catch (error) {
    throw new HoldfastError(code, `${path} cannot be written (${codeOf(error) ?? messageOf(error)}).`, {
      hint: `Check its permissions and those of its folder, ${otherwise}.`,
    });
  }
}

function nearestExisting(path: string): string {
  try {
    accessSync(path);
    return path;
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' || dirname(path) === path) throw error;
    return nearestExisting(dirname(path));
  }
}

async function* checkProviders(settings: Settings): AsyncGenerator<Finding> {
  const load = (providers: string[]): ReturnType<typeof openCatalog> =>
    openCatalog({ ...settings, providers }, { cache: false });
  const sound: string[] = [];
  for (const specifier of settings.providers) {
    yield* await run(`provider ${specifier}`, async () => {
      const { types } = await load([specifier]);
      sound.push(specifier);
      const names = types.filter(({ role }) => role !== 'settings').map(({ name }) => name);
      const state = isPackage(specifier) ? 'A trusted key signed it, and it loads' : 'It loads';
      return ok(`${state}${names.length > 0 ? `: ${listSome(names)}` : ''}.`);
    });
  }
  for (const plugin of settings.plugins) {
    yield* await run(`provider terraform.${plugin.name}`, async () => {
      const executable = await tryPlugin(plugin, settings);
      if (executable !== undefined) return ok(`It starts, from ${executable}.`);
      return warning('It is not installed yet.', 'Run "holdfast terraform install", or let its first use do so.');
    });
  }
  // Together, two of them may still define the same name.
  yield* await run('providers', async () => {
    await (await load(sound)).load(BUILT_IN_NAMES);
    const missing = Object.keys(ownPackage().peerDependencies).filter((name) => !isInstalled(name));
    const loaded = `The built-in ones load: ${BUILT_IN_NAMES.join(', ')}.`;
    if (missing.length === 0) return ok(loaded);
    const hint = `If you use them, run this where Holdfast is installed: npm install ${missing.join(' ')}`;
    return warning(`${loaded} Types of aws need packages that are not installed.`, hint);
  });
}

function isInstalled(name: string): boolean {
  try {
    return createRequire(import.meta.url).resolve(name) !== '';
  } catch {
    return false;
  }
}
