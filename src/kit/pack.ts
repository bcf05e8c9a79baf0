import type { KeyObject } from 'node:crypto';
import { isBuiltin } from 'node:module';
import { dirname, relative, resolve } from 'node:path';
import { build, type BuildFailure, type Message, type Plugin } from 'esbuild';
import { exportsOf } from '../engine/catalog.js';
import { hostModules, type Modules } from '../engine/load-provider.js';
import { runPackage, signPackage } from '../engine/signed-package.js';
import type { Diagnostic } from '../model/diagnostic.js';
import { InputError, messageOf } from '../model/errors.js';

export interface Packed {
  bytes: Buffer;
  /** As `provider/name`. */
  provides: string[];
  /** The first provider's name. */
  provider: string;
}

/** Bundles the module at `path` with its dependencies, and signs it. The same sources and key give the same bytes. */
export async function pack(path: string, privateKey: KeyObject, builtIn: Modules): Promise<Packed> {
  const modules = hostModules(builtIn);
  const bundled = await bundle(path, Object.keys(modules));
  const refuse = (message: string, hint: string): InputError =>
    new InputError({ code: 'pack-failed', message, hint, file: relative('.', path) });

  // Running it now finds what bundling broke, while the author can still mend it.
  const module = await runPackage(bundled, path, modules).catch((error: unknown) => {
    const hint = 'A package holds only what is imported under a fixed name.';
    throw refuse(`The bundled module does not load: ${messageOf(error)}`, hint);
  });
  const members = exportsOf(module).flatMap((one) => (one.kind === 'provider' ? [] : [one]));
  const provides = members.map(({ provider, name }) => `${provider.name}/${name}`).sort();
  const provider = provides[0]?.split('/')[0];
  if (provider === undefined) {
    throw refuse('The module exports no resource type.', 'Export what provider.resource() returns.');
  }
  return { bytes: signPackage({ ...bundled, provides }, privateKey), provides, provider };
}

async function bundle(path: string, supplied: string[]): Promise<{ code: string; imports: string[] }> {
  const imports = new Set<string>();
  const folder = dirname(path);
  try {
    const { outputFiles } = await build({
      // With this entry, and every outside import turned into a `require`, the result has no module syntax left.
      stdin: { contents: `import * as all from ${JSON.stringify(path)}; __provider = all;`, resolveDir: folder },
      plugins: [leaveOut(supplied, imports)],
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
    return { code: outputFiles.map(({ text }) => text).join(''), imports: [...imports].sort() };
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (errors === undefined) throw error;
    throw new InputError(errors.map((message) => toDiagnostic(message, path)));
  }
}

/** Keeps Node's modules and Holdfast's out of the bundle, and notes which of Holdfast's are used. */
function leaveOut(supplied: string[], used: Set<string>): Plugin {
  return {
    name: 'holdfast',
    setup(bundler) {
      bundler.onResolve({ filter: /^[^./]/ }, ({ path, namespace, importer }) => {
        if (namespace === 'host') return { path, external: true };
        if (isBuiltin(path)) return { path, namespace: 'host' };
        // A dependency may be written for another version of zod, so it keeps its own.
        if (path === 'zod' && /[\\/]node_modules[\\/]/.test(importer)) return undefined;
        if (supplied.includes(path)) {
          used.add(path);
          return { path, namespace: 'host' };
        }
        return path.startsWith('holdfast/') ? { errors: [{ text: `A package cannot import "${path}"` }] } : undefined;
      });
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
  let hint = 'Mend the module, then pack it again.';
  if (text.startsWith('Could not resolve'))
    hint = "Check the path, and that the provider's dependencies are installed.";
  if (text.includes('".node"')) hint = 'A native add-on cannot be packed. Ship this provider as an npm package.';
  return { code: 'pack-failed', message: `${text}.`, ...place, hint };
}
