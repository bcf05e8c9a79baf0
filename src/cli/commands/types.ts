import { Option, type Command } from '@commander-js/extra-typings';
import type { Catalog } from '../../engine/catalog.js';
import { describeType, signatureOf } from '../../kit/describe.js';
import { manifestSchema } from '../../kit/json-schema.js';
import { canonicalProvider } from '../../model/address.js';
import { didYouMean } from '../../model/diagnostic.js';
import { InputError } from '../../model/errors.js';
import { openCatalog } from '../../runtime/open-engine.js';
import { loadSettings } from '../../runtime/settings.js';
import { examples, jsonOption } from '../options.js';
import { renderIndex, renderType } from '../render/types.js';
import { catchStrays } from '../strays.js';
import { print, printJson } from '../terminal.js';

export default function types(command: Command): void {
  command
    .description("List the known types and functions, or show one type's fields and outputs.")
    .argument('[type]', 'provider/resource, or a provider')
    .addOption(new Option('--json-schema', 'Print a JSON Schema of manifests, for editors').conflicts('json'))
    .addOption(jsonOption)
    .addHelpText('after', examples('types', 'types postgres/role', 'types --json-schema > holdfast.schema.json'))
    .action(async (text, { json, jsonSchema }) => {
      catchStrays();
      const catalog = await openCatalog(await loadSettings());
      const name = text?.replace(/^[^/]+/, canonicalProvider);
      await (name === undefined ? catalog.loadAll() : catalog.load([name]));

      const one = catalog.types.find((type) => `${type.name}/` === catalog.canonical(`${name ?? ''}/`));
      if (one && !jsonSchema) {
        if (json) printJson(describeType(one));
        else print(renderType(describeType(one)));
        return;
      }

      const chosen = (full: string): boolean => name === undefined || full === name || full.startsWith(`${name}/`);
      // Settings without a field cannot be usefully declared.
      const listed = catalog.types
        .filter((type) => chosen(type.name) && (type.role !== 'settings' || type.provider.config !== undefined))
        .map((type) => ({ name: type.name, role: type.role, description: type.definition.description }));
      const functions = [...catalog.functions]
        .filter(([full]) => chosen(full))
        .map(([full, fn]) => ({ name: full, signature: signatureOf(fn), description: fn.description }));
      if (name !== undefined && listed.length + functions.length === 0) throw await unknownType(catalog, name);
      if (jsonSchema) printJson(manifestSchema(catalog.types.filter((type) => chosen(type.name))));
      else if (json) printJson({ types: listed, functions });
      else print(renderIndex(listed, functions));
    });
}

async function unknownType(catalog: Catalog, name: string): Promise<InputError> {
  await catalog.loadAll();
  const [provider = '', resource = ''] = name.split('/');
  const { code, message, hint } = catalog.explainMissing(`${provider}/${resource}/`);
  const all = catalog.types.map((type) => type.name);
  const meant = all.find((full) => full.endsWith(`/${name}`) || name.startsWith(`${full}/`));
  if (meant === undefined) return new InputError({ code, message, hint });
  return new InputError({ code: 'unknown-type', message: `There is no type "${name}".`, hint: didYouMean(meant, all) });
}
