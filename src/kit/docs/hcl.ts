import type { Catalog } from '../../engine/catalog.js';
import { typeSchemaOf } from '../../engine/plan/planner.js';
import { findTerraformType, terraformTypeOf, type Type } from '../../engine/types.js';
import { argumentsOf } from '../../manifest/hcl/arguments.js';
import { argumentName, attributesOf } from '../../manifest/hcl/attributes.js';
import { Mistakes } from '../../manifest/hcl/mistakes.js';
import { STANDARD_FUNCTIONS } from '../../manifest/hcl/functions.js';
import { INVALID } from '../../manifest/hcl/round.js';
import { DATA_PREFIX, splitAddress } from '../../model/address.js';
import type { Diagnostic } from '../../model/diagnostic.js';
import { referencesIn, type Expression, type Reference } from '../../model/expression.js';
import { evaluate } from '../../model/hcl/evaluate.js';
import { any, define, text } from '../../model/hcl/functions/define.js';
import { parseBody } from '../../model/hcl/parse.js';
import { printKey, printText } from '../../model/hcl/print.js';
import type { Environment, Namespace } from '../../model/hcl/scope.js';
import { toStored } from '../../model/hcl/stored.js';
import type { CtyValue } from '../../model/cty/value.js';

/** Stand in an example for what `$env` and `$file` would read. */
export const [ENV_CALL, FILE_CALL] = ['example/env', 'example/file'];

const WIDTH = 60;
const labelOf = (name: string): string => name.replace(/[^\w-]/g, '_').replace(/^(?=[\d-])/, '_');

/** The block that declares what a manifest of this type and config does. Nothing if a field's name is no identifier. */
export function toHcl(type: Type, config: Expression): string | undefined {
  const provider = type.provider.name;
  const name = terraformTypeOf(type).replace(/^data\./, '');
  const header = type.role === 'settings' ? `provider "${provider}"` : `${type.role} "${name}" "example"`;
  const entries =
    typeof config === 'object' && config !== null && 'kind' in config && config.kind === 'map'
      ? Object.entries(config.entries)
      : [];
  if (entries.some(([key]) => !/^[A-Za-z_][\w-]*$/.test(key))) return undefined;
  const lines = entries.map(([key, value]) => [argumentName(key, type.role === 'settings'), write(value)] as const);
  // Terraform takes the provider from the start of the type's name.
  const named = type.role !== 'settings' && name.split('_', 1)[0] !== provider ? [['provider', provider] as const] : [];
  return `${header} ${braced([...named, ...lines])}\n`;
}

/** As `terraform fmt` lays it out: the equals signs of neighbouring one-line values are in one column. */
function braced(entries: (readonly [string, string])[]): string {
  const isLong = (index: number): boolean => entries[index]?.[1].includes('\n') ?? true;
  const lines = entries.map(([key, value], index) => {
    let [start, end] = [index, index + 1];
    while (!isLong(index) && !isLong(start - 1)) start--;
    while (!isLong(index) && !isLong(end)) end++;
    return `${key.padEnd(Math.max(...entries.slice(start, end).map(([other]) => other.length)))} = ${value}`;
  });
  return lines.length === 0 ? '{}' : `{\n${indented(lines)}\n}`;
}

const indented = (lines: string[]): string => lines.join('\n').replace(/^/gm, '  ');

function write(value: Expression): string {
  if (typeof value === 'string') return printText(value);
  if (typeof value !== 'object' || value === null) return String(value);
  if (Array.isArray(value)) {
    const items = value.map(write);
    const line = `[${items.join(', ')}]`;
    return line.length <= WIDTH && !line.includes('\n') ? line : `[\n${indented(items.map((item) => `${item},`))}\n]`;
  }
  switch (value.kind) {
    case 'map':
      return braced(Object.entries(value.entries).map(([key, item]) => [printKey(key), write(item)]));
    case 'output':
    case 'resource':
      return referenceTo(value);
    case 'template':
      return `"${value.parts.map((part) => (typeof part === 'string' ? printText(part).slice(1, -1) : `\${${referenceTo(part)}}`)).join('')}"`;
    case 'call': {
      const [first] = value.args;
      if (value.name === ENV_CALL && typeof first === 'string') return `var.${labelOf(first.toLowerCase())}`;
      const name = value.name === FILE_CALL ? 'file' : value.name.replace(/^(.*)\//, 'provider::$1::');
      return `${name}(${value.args.map(write).join(', ')})`;
    }
    default:
      return value.kind === 'plain' ? value.text : 'null';
  }
}

function typeNameOf(address: string): string {
  const { provider, resource } = splitAddress(address);
  return resource.startsWith(DATA_PREFIX)
    ? `${DATA_PREFIX}${provider}_${resource.slice(DATA_PREFIX.length)}`
    : `${provider}_${resource}`;
}

function referenceTo(reference: Reference): string {
  const steps = (reference.kind === 'output' ? reference.path : []).map((step) =>
    typeof step === 'string' && printKey(step) === step ? `.${step}` : `[${write(step)}]`,
  );
  return `${typeNameOf(reference.address)}.${labelOf(splitAddress(reference.address).name)}${steps.join('')}`;
}

/** Writes the example in HCL, and reads that back as a configuration's loader would. */
export async function throughHcl(
  type: Type,
  config: Expression,
  catalog: Catalog,
): Promise<{ config: Expression; mistakes: Diagnostic[] }> {
  const written = toHcl(type, config);
  if (written === undefined) return { config, mistakes: [] };
  const resources = new Map<string, CtyValue>();
  for (const { address } of referencesIn(config).map(({ reference }) => reference)) {
    const other = await findTerraformType(catalog, splitAddress(address).provider, typeNameOf(address));
    resources.set(
      referenceTo({ kind: 'resource', address }),
      other ? attributesOf(address, typeSchemaOf(other)) : INVALID,
    );
  }
  const find = (name: string): CtyValue | Namespace =>
    resources.get(name) ?? {
      kind: 'namespace',
      member: (key) => (typeof key === 'string' ? find(`${name}.${key}`) : undefined),
      whole: () => INVALID,
    };
  const functions = new Map(STANDARD_FUNCTIONS).set(
    'file',
    define([text], any, () => INVALID),
  );
  const environment: Environment = { functions, keepsOrigins: true, lookup: find };

  const [mistakes, field] = [new Mistakes(), typeSchemaOf(type).config];
  const read = mistakes.attempt(() => {
    const [block] = parseBody({ text: written }).blocks;
    const attributes = block?.body.attributes.filter(({ name }) => name !== 'provider') ?? [];
    return (
      block &&
      toStored(evaluate(argumentsOf({ attributes, blocks: [] }, block.at, field, mistakes), environment), field)
    );
  });
  return { config: read ?? null, mistakes: mistakes.all };
}
