import { LIMITS } from '../model/limits.js';

// The parts of the manifests' JSON Schema that are the same for every type.

export type JsonSchema = Record<string, unknown>;

export function ref(name: string): JsonSchema {
  return { $ref: `#/definitions/${name}` };
}

export function closed(properties: Record<string, JsonSchema>, required: string[] = []): JsonSchema {
  return { type: 'object', properties, ...(required.length > 0 ? { required } : {}), additionalProperties: false };
}

export function providerNames(provider: string): string[] {
  return provider === 'holdfast' ? [provider, 'pragma'] : [provider];
}

const WORD = '[A-Za-z][\\w-]*';
const TYPE = `${WORD}/(data\\.)?${WORD}`;
/** Unquoted text may look like a number or a boolean to an editor. */
const TEXT = { type: ['string', 'number', 'boolean'], minLength: 1 };
const ADDRESS = {
  provider: { type: 'string', pattern: `^${WORD}$` },
  resource: { type: 'string', pattern: `^(data\\.)?${WORD}$` },
  name: ref('name'),
};
const ADDRESS_KEYS = Object.keys(ADDRESS);
const OUTPUT = closed({ ...ADDRESS, field: { ...TEXT, description: 'The path of an output.' } }, [
  ...ADDRESS_KEYS,
  'field',
]);
const DIRECTIVES = {
  $ref: { anyOf: [OUTPUT, { type: 'string', pattern: `^${TYPE}/.+\\.outputs[.\\[]` }] },
  $env: { ...TEXT, description: 'The name of an environment variable.' },
  $file: { ...TEXT, description: 'The path of a file, from the manifest.' },
  $literal: { description: 'A value that is taken as it is.' },
};

const anyCase = (word: string): string => word.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
const optional = (description: string, schema: JsonSchema): JsonSchema => ({
  description,
  if: { type: 'null' },
  else: schema,
});
const listOf = (items: JsonSchema): JsonSchema => ({ type: 'array', items });

export const DEFINITIONS: Record<string, JsonSchema> = {
  name: { ...TEXT, maxLength: LIMITS.nameLength },
  address: { anyOf: [{ type: 'string', pattern: `^${TYPE}/.` }, closed(ADDRESS, ADDRESS_KEYS)] },
  numberText: {
    type: 'string',
    pattern: '^\\s*([-+]?(\\d+\\.?\\d*|\\.\\d+)([eE][-+]?\\d+)?|0[xXoO][\\da-fA-F]+)\\s*$',
  },
  boolean: {
    anyOf: [
      { type: 'boolean' },
      { enum: [0, 1] },
      { type: 'string', pattern: `^\\s*(${anyCase('true|false|yes|no|on|off|0|1')})\\s*$` },
    ],
  },
  interpolation: { type: 'string', pattern: `\\$\\{${TYPE}/[^{}]+\\.outputs[.\\[][^{}]+\\}` },

  // These two tell whether something is meant as an expression. `value` then tells whether it is a sound one.
  directive: { type: 'object', anyOf: [...Object.keys(DIRECTIVES), '$fn'].map((key) => ({ required: [key] })) },
  expression: {
    anyOf: [
      ref('directive'),
      ref('interpolation'),
      { type: 'object', required: ADDRESS_KEYS, propertyNames: { enum: [...ADDRESS_KEYS, 'field'] } },
    ],
  },
  value: {
    anyOf: [
      OUTPUT,
      ref('interpolation'),
      ...Object.entries(DIRECTIVES).map(([key, schema]) => closed({ [key]: schema }, [key])),
      closed({ $fn: { type: 'string', pattern: `^(${WORD}/)?${WORD}$` }, args: { type: ['array', 'null'] } }, ['$fn']),
    ],
  },
};

export const ENVELOPE: Record<string, JsonSchema> = {
  resource: { type: 'string', description: 'The type: `data.<type>` for a data source, `provider` for settings.' },
  name: { ...DEFINITIONS.name, description: 'Unique among the resources of its type.' },
  tags: optional('Labels to select it by.', listOf(TEXT)),
  depends_on: optional('Resources that must be ready first.', listOf(ref('address'))),
  using: optional("The name of the provider's settings.", ref('name')),
  lifecycle: optional(
    'How it is created, changed and deleted.',
    closed({
      protect: optional('Refuses to delete or replace it.', ref('boolean')),
      retain: optional('Deleting it leaves the real object.', ref('boolean')),
      adopt: optional('Takes over an object that exists.', ref('boolean')),
      replace: optional('The order of a replacement.', { enum: ['create-first', 'delete-first'] }),
      ignore: optional('Fields whose changes and drift are ignored after creation.', listOf(TEXT)),
      moved_from: optional('Its address before a rename.', ref('address')),
      timeout: optional('For each lifecycle call, such as `10m`.', { type: ['string', 'number'], pattern: '\\d' }),
      attempts: optional('For each lifecycle call.', { anyOf: [{ type: 'integer', minimum: 1 }, ref('numberText')] }),
    }),
  ),
  config: { description: "The type's fields. Any value may be a reference." },
};
