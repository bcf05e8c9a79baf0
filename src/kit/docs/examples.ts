import { Document, isMap as isYamlMap, visit } from 'yaml';
import type { Catalog } from '../../engine/catalog.js';
import { prepare } from '../../engine/inputs.js';
import { describeProblem } from '../../engine/schema/validate.js';
import type { Type } from '../../engine/types.js';
import { readInline } from '../../manifest/inline.js';
import type { Diagnostic } from '../../model/diagnostic.js';
import type { Expression } from '../../model/expression.js';
import { isList, isMap, mapValues } from '../../model/value.js';
import { ENV_CALL, FILE_CALL, throughHcl, toHcl } from './hcl.js';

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
export const SYNTAXES: Syntax[] = [
  { language: 'yaml', write: toYaml },
  { language: 'hcl', write: (manifest, type) => toHcl(type, writtenOut(manifest)) },
];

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
  const { manifests, diagnostics } = readInline([withoutMachine(manifestOf(type, config))], {});
  const [manifest] = manifests;
  if (manifest === undefined || diagnostics.length > 0) return diagnostics;
  const check = async (expression: Expression): Promise<Mistake[]> => {
    const options = { catalog, lookup: () => undefined, deferEnv: true };
    const { problems } = await prepare(
      type,
      manifest.address,
      { ...manifest.declaration, config: expression },
      options,
    );
    return problems.map((problem) => ({ message: describeProblem(problem, 'config'), hint: problem.hint }));
  };
  const inYaml = await check(manifest.declaration.config);
  if (inYaml.length > 0) return inYaml;
  const hcl = await throughHcl(type, writtenOut(manifestOf(type, config)), catalog);
  const inHcl = hcl.mistakes.length > 0 ? hcl.mistakes : await check(hcl.config);
  return inHcl.map(({ message, hint }) => ({ message: `In HCL: ${message}`, hint }));
}

/** The example's config, in which `$env` and `$file` are calls and have read nothing. */
function writtenOut(manifest: ExampleManifest): Expression {
  const asCall = (value: Record<string, unknown>): unknown => ({
    $fn: '$env' in value ? ENV_CALL : FILE_CALL,
    args: Object.values(value),
  });
  return readInline([withoutMachine(manifest, asCall)], {}).manifests[0]?.declaration.config ?? null;
}

/** `$env` and `$file` speak of the reader's machine, so they become a reference whose value is not known. */
function withoutMachine(
  value: unknown,
  standIn: (local: Record<string, unknown>) => unknown = () => ({ $ref: 'machine/value/local.outputs.text' }),
): unknown {
  const inner = (part: unknown): unknown => withoutMachine(part, standIn);
  if (isList(value)) return value.map(inner);
  if (!isMap(value) || '$literal' in value) return value;
  const isLocal = Object.keys(value).length === 1 && ('$env' in value || '$file' in value);
  return isLocal ? standIn(value) : mapValues(value, inner);
}
