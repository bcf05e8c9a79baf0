import type { KeyObject } from 'node:crypto';
import { relative } from 'node:path';
import { exportsOf } from '../engine/catalog.js';
import { hostModules, type Modules } from '../engine/load-provider.js';
import { runPackage, signPackage } from '../engine/signed-package.js';
import { InputError, messageOf } from '../model/errors.js';
import { bundle } from './bundle.js';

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
  const bundled = await bundleAlone(path, Object.keys(modules));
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

/** Keeps Holdfast's modules out of the bundle, and notes which of them are used. */
async function bundleAlone(path: string, supplied: string[]): Promise<{ code: string; imports: string[] }> {
  const imports = new Set<string>();
  const code = await bundle(path, {
    entry: `import * as all from ${JSON.stringify(path)}; __provider = all;`,
    ours(name) {
      if (!supplied.includes(name)) return undefined;
      imports.add(name);
      return 'required';
    },
  });
  return { code, imports: [...imports].sort() };
}
