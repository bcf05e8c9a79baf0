import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import * as zod from 'zod';
import { HoldfastError, InputError, messageOf } from '../model/errors.js';
import * as sdk from '../sdk/index.js';
import { exportsOf, type Export, type ProviderModule } from './catalog.js';
import { isPackage, readPackage, runPackage } from './signed-package.js';

export type Modules = Record<string, () => Promise<unknown>>;

export interface LoadOptions {
  root: string;
  /** More modules that a provider can import in a project with no `node_modules`, by specifier. */
  modules?: Modules;
  /** A folder for compiled TypeScript. */
  cache?: string;
  /** The public keys whose signed packages may run. */
  trustedKeys?: readonly string[];
}

/** What a provider can import without installing it. */
export function hostModules(more: Modules = {}): Modules {
  return { holdfast: () => Promise.resolve(sdk), zod: () => Promise.resolve(zod), ...more };
}

/** Returns a function that imports provider files or packages. Modules that they share are evaluated once. */
export async function providerLoader({
  root,
  modules = {},
  cache,
  trustedKeys = [],
}: LoadOptions): Promise<(specifier: string) => Promise<Export[]>> {
  const { createJiti } = await import('jiti');
  const virtualModules = { holdfast: sdk, zod };
  for (const [name, get] of Object.entries(modules)) Object.defineProperty(virtualModules, name, { get });
  const jiti = createJiti(join(root, 'holdfast.toml'), {
    virtualModules,
    fsCache: cache ?? false,
    interopDefault: false,
    sourceMaps: true,
  });
  const packages = new Map<string, Promise<ProviderModule>>();

  function importPackage(path: string, file: string): Promise<ProviderModule> {
    const running = packages.get(path) ?? runPackage(readPackage(path, file, trustedKeys), path, hostModules(modules));
    packages.set(path, running);
    return running;
  }

  return async (specifier) => {
    const isFile = isPackage(specifier) || /^\.{0,2}\//.test(specifier) || existsSync(resolve(root, specifier));
    const target = isFile ? resolve(root, specifier) : specifier;
    const file = isFile ? relative(process.cwd(), target) : specifier;
    const signed = isPackage(target) ? importPackage(target, file) : undefined;
    let found: Export[];
    try {
      found = exportsOf(await (signed ?? jiti.import<ProviderModule>(target)));
    } catch (error) {
      const missing = signed === undefined && jiti.esmResolve(target, { try: true }) === undefined;
      const advice = isFile
        ? 'Check the path. A project lists its own under "providers" in holdfast.toml.'
        : `Install it with "npm install ${specifier}".`;
      throw new InputError({
        code: 'provider-not-loaded',
        message: `The provider ${specifier} ${missing ? 'was not found.' : `does not load: ${messageOf(error).split('\n', 1)[0] ?? ''}`}`,
        hint: missing
          ? advice
          : ((error instanceof HoldfastError ? error.hint : undefined) ?? 'Mend the module, then try again.'),
        file,
        ...positionIn(target, error),
      });
    }
    if (found.length > 0) return found;
    throw new InputError({
      code: 'provider-not-loaded',
      message: `${specifier} exports no resource type.`,
      hint: 'Export what provider.resource() returns.',
      file,
    });
  };
}

function positionIn(file: string, error: unknown): { line?: number; column?: number } {
  const text = error instanceof Error ? `${error.message}\n${error.stack ?? ''}` : '';
  const [, line, column] = /^:(\d+):(\d+)/.exec(text.split(file)[1] ?? '') ?? [];
  return line === undefined ? {} : { line: Number(line), column: Math.max(1, Number(column)) };
}
