import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { watch, type FSWatcher } from 'chokidar';
import { build } from 'esbuild';
import { isManifestPath, isPassedOver } from '../../manifest/files.js';
import type { Settings } from '../../runtime/settings.js';

/** What an apply reads, as absolute paths. Each is a file, a folder of manifests, or not there yet. */
export async function sourcesOf(paths: string[], { root, providers }: Settings, earlier: string[]): Promise<string[]> {
  const entries = providers
    .filter((one) => /^\.{0,2}\//.test(one) || existsSync(resolve(root, one)))
    .map((one) => resolve(root, one));
  return [
    ...new Set([
      ...['holdfast.toml', '.env'].map((name) => join(root, name)),
      ...paths.map((path) => resolve(path)),
      ...entries,
      ...(await Promise.all(entries.map((entry) => importsOf(entry, earlier)))).flat(),
    ]),
  ];
}

/** The files that a provider imports at any depth, packages aside. While one is broken, that is not known. */
async function importsOf(entry: string, earlier: string[]): Promise<string[]> {
  if (!existsSync(entry)) return [];
  const folder = dirname(entry);
  const options = { bundle: true, write: false, packages: 'external', platform: 'node', format: 'esm' } as const;
  try {
    const built = await build({
      ...options,
      entryPoints: [entry],
      absWorkingDir: folder,
      metafile: true,
      logLevel: 'silent',
    });
    return Object.keys(built.metafile.inputs).map((file) => resolve(folder, file));
  } catch (error) {
    const { errors = [] } = error as { errors?: { location: { file: string } | null }[] };
    return [...earlier, ...errors.flatMap(({ location }) => (location ? resolve(folder, location.file) : []))];
  }
}

/** Resolves once it is watching. */
export async function watchSources(
  sources: string[],
  { onChange, onError }: { onChange: (path: string) => void; onError: (error: unknown) => void },
): Promise<FSWatcher> {
  const inFolders = (path: string): string[] =>
    sources.map((source) => relative(source, path)).filter((rest) => rest.split(sep)[0] !== '..' && !isAbsolute(rest));
  const leadsToSource = (path: string): boolean => sources.some((source) => source.startsWith(join(path, sep)));
  const matters = (path: string): boolean =>
    inFolders(path).some((rest) => rest === '' || isManifestPath(rest.replace(/\.tfvars$/, '.tf')));

  // A source that is missing, or is replaced as by a checkout, is seen only from a folder above it.
  const tops = new Set(sources.map((source) => nearestFolder(dirname(source))));
  const watcher = watch([...tops], {
    ignoreInitial: true,
    ignored: (path, stats) =>
      stats?.isFile() ? !matters(path) : !leadsToSource(path) && inFolders(path).every(isPassedOver),
  });
  watcher.on('error', onError).on('all', (event, path) => {
    if (!event.endsWith('Dir') && matters(path)) onChange(path);
  });
  await new Promise<void>((ready) => watcher.once('ready', ready));
  return watcher;
}

function nearestFolder(folder: string): string {
  return existsSync(folder) ? folder : nearestFolder(dirname(folder));
}
