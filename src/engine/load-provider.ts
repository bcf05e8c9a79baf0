import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import * as zod from 'zod';
import { HoldfastError, InputError, messageOf } from '../model/errors.js';
import * as sdk from '../sdk/index.js';
import { exportsOf, type Export, type ProviderModule } from './catalog.js';

export interface LoadOptions {
  root: string;
  /** More modules that a provider can import in a project with no `node_modules`, by specifier. */
  modules?: Record<string, () => Promise<unknown>>;
  /** A folder for compiled TypeScript. */
  cache?: string;
}

/** Returns a function that imports provider files or packages. Modules that they share are evaluated once. */
export async function providerLoader({
  root,
  modules = {},
  cache,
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

  return async (specifier) => {
    const isFile = /^\.{0,2}\//.test(specifier) || existsSync(resolve(root, specifier));
    const target = isFile ? resolve(root, specifier) : specifier;
    const file = isFile ? relative(process.cwd(), target) : specifier;
    let found: Export[];
    try {
      found = exportsOf(await jiti.import<ProviderModule>(target));
    } catch (error) {
      const missing = jiti.esmResolve(target, { try: true }) === undefined;
      const advice = isFile
        ? 'Check the path under "providers" in holdfast.toml.'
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
