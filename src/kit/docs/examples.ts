import { Document, isMap as isYamlMap, visit } from 'yaml';
import type { Catalog } from '../../engine/catalog.js';
import { prepare } from '../../engine/inputs.js';
import { describeProblem } from '../../engine/schema/validate.js';
import type { Type } from '../../engine/types.js';
import { readInlineManifests } from '../../manifest/inline.js';
import type { Diagnostic } from '../../model/diagnostic.js';
import { isList, isMap, mapValues } from '../../model/value.js';

export interface ExampleManifest {
  provider: string;
  resource: string;
  name: string;
  config: Record<string, unknown>;
}

interface Syntax {
  /** Of the code block. */
  language: string;
  /** Returns nothing for an example that this syntax cannot express. */
  write(manifest: ExampleManifest, type: Type): string | undefined;
}

/** A page shows each example once in each of these. */
export const SYNTAXES: Syntax[] = [{ language: 'yaml', write: toYaml }];

export function manifestOf(type: Type, config: Record<string, unknown>): ExampleManifest {
  const provider = type.provider.name;
  return { provider, resource: type.name.slice(provider.length + 1), name: 'example', config };
}

function toYaml({ config, ...address }: ExampleManifest): string {
  const document = new Document(Object.keys(config).length > 0 ? { ...address, config } : address, {
    aliasDuplicateObjects: false,
  });
  visit(document, {
    Map(_, map, above) {
      const isReference = map.has('provider') && map.has('resource') && above.some(isYamlMap);
      if (isReference || map.has('$env') || map.has('$file')) map.flow = true;
    },
  });
  return document.toString({ lineWidth: 0 });
}

/** Checks a type's examples, and their updates, as `holdfast validate` would. Calls no lifecycle method. */
export async function checkExamples(type: Type, catalog: Catalog): Promise<Diagnostic[]> {
  const diagnostics: Diagnostic[] = [];
  for (const [index, example] of (type.definition.examples ?? []).entries()) {
    let mistakes = await mistakesIn(example.config, type, catalog);
    let which = `Example ${index + 1} of ${type.name}`;
    if (mistakes.length === 0 && example.update !== undefined) {
      mistakes = await mistakesIn({ ...example.config, ...example.update }, type, catalog);
      which += ', once updated';
    }
    for (const { message, hint } of mistakes) {
      diagnostics.push({ code: 'invalid-example', message: `${which}: ${message}`, hint });
    }
  }
  return diagnostics;
}

type Mistake = Pick<Diagnostic, 'message' | 'hint'>;

async function mistakesIn(config: Record<string, unknown>, type: Type, catalog: Catalog): Promise<Mistake[]> {
  const { manifests, diagnostics } = await readInlineManifests([withoutMachine(manifestOf(type, config))], {});
  const [manifest] = manifests;
  if (manifest === undefined || diagnostics.length > 0) return diagnostics;
  const options = { catalog, lookup: () => undefined, deferEnv: true };
  const { problems } = await prepare(type, manifest.address, manifest.declaration, options);
  return problems.map((problem) => ({ message: describeProblem(problem, 'config'), hint: problem.hint }));
}

/** `$env` and `$file` speak of the reader's machine, so they become a reference whose value is not known. */
function withoutMachine(value: unknown): unknown {
  if (isList(value)) return value.map(withoutMachine);
  if (!isMap(value) || '$literal' in value) return value;
  const isLocal = Object.keys(value).length === 1 && ('$env' in value || '$file' in value);
  return isLocal ? { $ref: 'machine/value/local.outputs.text' } : mapValues(value, withoutMachine);
}
