import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { isPrimitiveType } from '../../model/cty/type.js';
import { stringValue, type CtyValue } from '../../model/cty/value.js';
import { didYouMean } from '../../model/diagnostic.js';
import { parseExpression } from '../../model/hcl/parse.js';
import type { Spot } from '../../model/hcl/syntax.js';
import { constant, type Variable } from './blocks.js';
import { parseFile } from './file.js';
import type { Mistakes } from './mistakes.js';
import type { Module } from './module.js';

export interface VariableSources {
  /** Each `name=value`. */
  assignments: string[];
  /** Absolute paths. */
  files: string[];
  env: Record<string, string | undefined>;
}

export type Given = Map<string, { value: CtyValue | undefined; at: Spot }>;

/** What each root module's variables are given. A later source wins. A value is absent where it had a mistake. */
export function readVariables(
  roots: Module[],
  sources: VariableSources,
  shown: (path: string) => string,
  mistakes: Mistakes,
): Given[] {
  const declared = roots.flatMap(({ variables }) => [...variables.keys()]);
  const assigned = sources.assignments.flatMap((assignment) => {
    const [, name = '', text = ''] = /^([^=]+)=([^]*)$/.exec(assignment) ?? [];
    if (declared.includes(name)) return [[name, text] as const];
    const problem = name === '' ? '--var takes name=value.' : `--var sets "${name}", and there is no such variable.`;
    mistakes.add({
      code: 'invalid-variable',
      message: problem,
      hint: didYouMean(name, declared) ?? 'Name a variable of the root module.',
    });
    return [];
  });

  return roots.map(({ folder, variables }) => {
    const given: Given = new Map();
    const setText = (variable: Variable | undefined, text: string | undefined, origin: string): void => {
      if (variable === undefined || text === undefined) return;
      const source = { text, place: () => ({ file: origin }) };
      const isPlain = variable.constraint === undefined || isPrimitiveType(variable.constraint.type);
      const value = isPlain ? stringValue(text) : mistakes.attempt(() => constant(parseExpression(source)));
      given.set(variable.name, { value, at: { source, offset: 0 } });
    };

    for (const variable of variables.values())
      setText(variable, sources.env[`TF_VAR_${variable.name}`], `TF_VAR_${variable.name}`);
    for (const path of [...automaticFiles(folder), ...sources.files]) {
      const file = parseFile(path, shown(path), mistakes);
      for (const { name, at, value } of file?.attributes('literal') ?? []) {
        if (declared.includes(name)) given.set(name, { value: mistakes.attempt(() => constant(value)), at: value.at });
        else mistakes.warn('invalid-variable', unused(name, declared), at);
      }
      file?.finishFile();
    }
    for (const [name, text] of assigned) setText(variables.get(name), text, `--var ${name}`);
    return given;
  });
}

function unused(name: string, declared: string[]): string {
  return `There is no variable "${name}", so this value is not used. ${didYouMean(name, declared) ?? ''}`.trimEnd();
}

function automaticFiles(folder: string): string[] {
  // Terraform reads hidden ones too, but these are what macOS and Emacs leave beside a file.
  const names = readdirSync(folder)
    .filter((name) => !/^\.[_#]/.test(name))
    .sort();
  const matching = (pattern: RegExp): string[] =>
    names.filter((name) => pattern.test(name)).map((name) => join(folder, name));
  return [...matching(/^terraform\.tfvars(?:\.json)?$/), ...matching(/\.auto\.tfvars(?:\.json)?$/)];
}
