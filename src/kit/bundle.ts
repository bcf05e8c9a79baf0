import { isBuiltin } from 'node:module';
import { dirname, relative, resolve } from 'node:path';
import { build, type BuildFailure, type Message, type Plugin } from 'esbuild';
import type { Diagnostic } from '../model/diagnostic.js';
import { InputError } from '../model/errors.js';

interface Recipe {
  /** The source of the module that the bundle starts with. */
  entry: string;
  /** What stands for one of Holdfast's modules: a `require` when the bundle runs, or this source. Nothing refuses it. */
  ours: (name: string) => 'required' | { source: string } | undefined;
}

/**
 * Bundles the module at `path`. With every outside import turned into a `require`, the result has no module syntax
 * left: it is the body of an asynchronous function that has `require` and `__meta`.
 */
export async function bundle(path: string, { entry, ours }: Recipe): Promise<string> {
  const folder = dirname(path);
  try {
    const { outputFiles } = await build({
      stdin: { contents: entry, resolveDir: folder },
      plugins: [hostImports(ours)],
      define: { 'import.meta': '__meta' },
      supported: { 'dynamic-import': false, hashbang: false },
      absWorkingDir: folder,
      bundle: true,
      write: false,
      format: 'esm',
      platform: 'node',
      target: 'node20.19',
      // Unpacked providers are compiled without a tsconfig.json too.
      tsconfigRaw: {},
      // Only minified output is free of the paths of this machine's files.
      minify: true,
      keepNames: true,
      legalComments: 'inline',
      logLevel: 'silent',
    });
    return outputFiles.map(({ text }) => text).join('');
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (errors === undefined) throw error;
    throw new InputError(errors.map((message) => toDiagnostic(message, path)));
  }
}

/** Keeps Node's modules out of the bundle, and asks `ours` about Holdfast's. */
function hostImports(ours: Recipe['ours']): Plugin {
  return {
    name: 'holdfast',
    setup(bundler) {
      bundler.onResolve({ filter: /^[^./]/ }, ({ path, namespace, importer }) => {
        if (namespace === 'host') return { path, external: true };
        if (isBuiltin(path)) return { path, namespace: 'host' };
        // A dependency may be written for another version of zod, so it keeps its own.
        if (path === 'zod' && /[\\/]node_modules[\\/]/.test(importer)) return undefined;
        const supplied = ours(path);
        if (supplied === 'required') return { path, namespace: 'host' };
        if (supplied) return { path, namespace: 'ours', pluginData: supplied.source };
        return path.startsWith('holdfast/') ? { errors: [{ text: `A package cannot import "${path}"` }] } : undefined;
      });
      bundler.onLoad({ filter: /./, namespace: 'ours' }, ({ pluginData }) => ({
        contents: String(pluginData),
        resolveDir: '/',
      }));
      bundler.onLoad({ filter: /./, namespace: 'host' }, ({ path }) => ({
        contents: `module.exports = require(${JSON.stringify(path)});`,
      }));
    },
  };
}

function toDiagnostic({ text, location }: Message, entry: string): Diagnostic {
  const inSource = location !== null && location.file !== '<stdin>';
  const place = inSource
    ? { file: relative('.', resolve(dirname(entry), location.file)), line: location.line, column: location.column + 1 }
    : { file: relative('.', entry) };
  let hint = 'Mend the module, then try again.';
  if (text.startsWith('Could not resolve'))
    hint = "Check the path, and that the provider's dependencies are installed.";
  if (text.includes('".node"')) hint = 'A native add-on cannot be packed. Ship this provider as an npm package.';
  return { code: 'pack-failed', message: `${text}.`, ...place, hint };
}
