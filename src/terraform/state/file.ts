import { z } from 'zod';
import { DEFAULT_SETTINGS } from '../../model/address.js';
import { CtyError } from '../../model/cty/convert.js';
import type { CtyValue } from '../../model/cty/value.js';
import { InputError } from '../../model/errors.js';
import { formatPath, type Path } from '../../model/path.js';
import { formatKey, splitName, stepsOfAddress, withoutKeys, type InstanceKey } from '../../model/terraform-address.js';
import { decodeJson, encodeJson } from '../cty/json.js';
import { partAt } from '../cty/parts.js';
import { toPlain } from '../cty/plain.js';
import { typeFromJson } from '../cty/type-json.js';
import type { StateObject } from '../plugin/state.js';

// Version 4 of Terraform's state file.

const step = z.union([
  z.object({ type: z.literal('get_attr'), value: z.string() }).transform(({ value }) => value),
  z
    .object({ type: z.literal('index'), value: z.object({ value: z.union([z.string(), z.number()]) }) })
    .transform(({ value }) => value.value),
]);

const PROVIDER = /^((?:module\.[^.]+\.)*)provider\["([^"]+)"\](?:\.([\w-]+))?$/;

const stateSchema = z.object({
  version: z.literal(4),
  outputs: z
    .record(
      z.string(),
      z.object({
        value: z.unknown().nonoptional('it is missing'),
        type: z.unknown(),
        sensitive: z.boolean().default(false),
      }),
    )
    .nullish(),
  resources: z.array(
    z.object({
      module: z.string().optional(),
      mode: z.enum(['managed', 'data']),
      type: z.string(),
      name: z.string(),
      provider: z.string().regex(PROVIDER, 'expected the address of a provider, as Terraform 0.13 and later write it'),
      instances: z.array(
        z.object({
          index_key: z.union([z.string(), z.int().min(0)]).optional(),
          status: z.literal('tainted').optional(),
          deposed: z.string().optional(),
          schema_version: z.int().min(0).default(0),
          attributes: z.record(z.string(), z.unknown()),
          sensitive_attributes: z.array(z.array(step)).nullish(),
          private: z.base64().optional(),
          dependencies: z.array(z.string()).nullish(),
          create_before_destroy: z.boolean().optional(),
        }),
      ),
    }),
  ),
});

/** One object of a managed resource. */
export interface StateInstance {
  /** `module.edge[0].`, or empty. */
  module: string;
  type: string;
  label: string;
  key: InstanceKey;
  /** The provider's source, with its host. */
  source: string;
  /** The name of its settings. */
  using: string;
  object: StateObject;
  tainted: boolean;
  /** It has been replaced, and awaits deletion. */
  deposed: boolean;
  createFirst: boolean;
  /** Terraform's addresses, without keys. */
  dependencies: string[];
}

export interface State {
  instances: StateInstance[];
  outputs: { name: string; value: CtyValue; sensitive: boolean }[];
}

export const terraformAddressOf = ({ module, type, label, key }: StateInstance): string =>
  `${module}${type}.${label}${formatKey(key)}`;

/** Data sources are left out, since every plan reads them. Throws an `InputError`, which quotes no value. */
export function readState(text: string, file: string): State {
  const refuse = (message: string, hint = 'Give what "terraform state pull" prints.'): never => {
    throw new InputError({ code: 'invalid-terraform-state', message, hint, file });
  };
  try {
    const tree = decodeJson(text);
    const parsed = stateSchema.safeParse(toPlain(tree));
    const [issue] = parsed.error?.issues ?? [];
    if (issue?.path[0] === 'version')
      refuse(
        'This is not a state file of version 4.',
        'Apply once with Terraform 0.13 or later, and give what "terraform state pull" prints.',
      );
    const { resources, outputs } =
      parsed.data ??
      refuse(`This is not a state file: ${formatPath(issue?.path as Path) || 'the whole'}: ${issue?.message ?? ''}.`);
    // Values are taken from the tree, which has every digit of their numbers.
    const jsonAt = (...path: Path): string => encodeJson(path.reduce(partAt, tree));

    const instances = resources.flatMap(({ mode, type, name: label, ...resource }, at) => {
      const [, owner = '', source = '', alias = DEFAULT_SETTINGS] = PROVIDER.exec(resource.provider) ?? [];
      const module = resource.module ? `${stepsOfAddress(resource.module).map(asOurKey).join('')}.` : '';
      if (splitName(module + label) === undefined) refuse(`resources[${at}] has no valid address.`);
      return (mode === 'data' ? [] : resource.instances).map((one, index): StateInstance => ({
        module,
        type,
        label,
        source,
        key: one.index_key,
        using: withoutKeys(owner) + alias,
        object: {
          schemaVersion: one.schema_version,
          attributes: jsonAt('resources', at, 'instances', index, 'attributes'),
          private: one.private,
          sensitivePaths: one.sensitive_attributes ?? [],
        },
        tainted: one.status === 'tainted',
        deposed: one.deposed !== undefined,
        createFirst: one.create_before_destroy === true,
        dependencies: one.dependencies ?? [],
      }));
    });
    const valueOf = (name: string, type: unknown): CtyValue =>
      decodeJson(jsonAt('outputs', name, 'value'), typeFromJson(type));
    return {
      instances,
      outputs: Object.entries(outputs ?? {}).map(([name, { type, sensitive }]) => ({
        name,
        sensitive,
        value: valueOf(name, type),
      })),
    };
  } catch (error) {
    if (error instanceof CtyError) refuse(`This is not a state file: ${error.problem}.`);
    throw error;
  }
}

/** Terraform writes a module's key as an HCL string, and an address of ours has it as JSON. */
function asOurKey(step: string): string {
  return step.startsWith('["') ? step.replace(/([$%])\1\{/g, '$1{') : step;
}
