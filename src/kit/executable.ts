import { isAbsolute, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundle } from './bundle.js';

/** The built-in providers that the module imports. Their types may be its subresources, though it does not export them. */
const IMPORTED = 'holdfast/imported';

// A file without an extension is CommonJS or a module as the nearest package.json says. This is valid as both.
const HEAD = `#!/usr/bin/env node
(async () => {
'use strict';
const __filename = process.argv[1];
const require = process.getBuiltinModule('module').createRequire(__filename);
const __dirname = require('path').dirname(__filename);
const __meta = { url: require('url').pathToFileURL(__filename).href, filename: __filename, dirname: __dirname };
{
`;
const TAIL = '}\n})();\n';

/**
 * The text of a program that serves a provider to Terraform, and needs only Node. `supplied` are the modules that
 * this copy of Holdfast provides.
 */
export async function terraformExecutable(specifier: string, provider: string, supplied: string[]): Promise<string> {
  const quote = JSON.stringify;
  const ownFile = (name: string): string => quote(fileURLToPath(import.meta.resolve(name)));
  const code = await bundle(isAbsolute(specifier) ? specifier : resolve('package.json'), {
    entry: `
      import { serveProvider } from 'holdfast/terraform';
      import { imported } from '${IMPORTED}';
      await serveProvider(async () => [await import(${quote(specifier)}), ...imported], { provider: ${quote(provider)} });`,
    ours(name) {
      if (name === IMPORTED) return { source: 'export const imported = [];' };
      if (!supplied.includes(name)) return undefined;
      if (name === 'zod')
        return { source: `export * from ${ownFile(name)}; export { default } from ${ownFile(name)};` };
      const noted = `import * as all from ${ownFile(name)}; import { imported } from '${IMPORTED}'; imported.push(all);`;
      return { source: `export * from ${ownFile(name)}; ${name.startsWith('holdfast/providers/') ? noted : ''}` };
    },
  });
  return HEAD + code + TAIL;
}
