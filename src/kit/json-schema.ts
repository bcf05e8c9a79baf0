import { descriptionOf } from '../engine/schema/layers.js';
import { definitionOf, Shape, takesAnything, type Schema } from '../engine/schema/shape.js';
import type { Type } from '../engine/types.js';
import { ownMarks } from '../sdk/marks.js';
import { defaultOf, isRecursive, isRequired, limitsOf, patternsOf } from './describe.js';
import { closed, DEFINITIONS, ENVELOPE, providerNames, ref, type JsonSchema } from './json-schema-parts.js';

/**
 * A JSON Schema, draft 7, for one document of a manifest file. It accepts all that Holdfast does, and refuses what can
 * be told without resolving references or running refinements.
 */
export function manifestSchema(types: Type[]): JsonSchema {
  const providers = [...new Set(types.map(({ provider }) => provider.name))];
  const manifest = {
    ...closed({ provider: { description: 'The provider.', enum: providers.flatMap(providerNames) }, ...ENVELOPE }, [
      'provider',
      'resource',
      'name',
    ]),
    allOf: providers.map((name) => providerRule(name, types)),
  };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Holdfast manifests',
    if: { type: 'array' },
    then: { type: 'array', items: ref('manifest') },
    else: { if: { type: 'null' }, else: ref('manifest') },
    definitions: { manifest, ...DEFINITIONS },
  };
}

/** Conditions in place of one large `anyOf`, so that an editor reports only the mistakes against the type that is meant. */
function when(key: string, values: string[], then: JsonSchema): JsonSchema {
  return { if: { type: 'object', properties: { [key]: { enum: values } }, required: [key] }, then };
}

function providerRule(provider: string, all: Type[]): JsonSchema {
  const types = all.filter((type) => type.provider.name === provider);
  const resourceOf = (type: Type): string => type.name.slice(provider.length + 1);
  const resource = {
    enum: types.map(resourceOf),
    enumDescriptions: types.map(({ definition }) => definition.description ?? ''),
  };
  return when('provider', providerNames(provider), {
    type: 'object',
    properties: { resource },
    allOf: types.map((type) => when('resource', [resourceOf(type)], configRule(type))),
  });
}

function configRule({ config, definition }: Type): JsonSchema {
  const given = { if: ref('directive'), then: ref('value'), else: plainValue(config, []) };
  const needed = config.options.every((option) => requiredOf(new Shape([option])).length > 0);
  return {
    type: 'object',
    properties: { config: { description: definition.description, ...(needed ? given : orNull(given)) } },
    ...(needed ? { required: ['config'] } : {}),
  };
}

/** Null means "not given". */
function orNull(schema: JsonSchema): JsonSchema {
  return { if: { type: 'null' }, else: schema };
}

function requiredOf(shape: Shape): string[] {
  return shape.fields.filter((key) => isRequired(shape.at(key)));
}

/** What may stand at one place of a config: a value, or anything that yields one. */
function place(shape: Shape, above: Schema[], optional: boolean): JsonSchema {
  const notes = { description: descriptionOf(shape), default: defaultValue(shape) };
  const wholes = shape.dependencies.map(wholeResource);
  const values = shape.options.filter((option) => ownMarks(option)?.dependency === undefined);
  if (isRecursive(shape, above) || values.some(takesAnything) || shape.options.length === 0) return notes;

  const plain = { if: ref('expression'), then: ref('value'), else: plainValue(shape, above) };
  const schema = anyOf(values.length > 0 ? [...wholes, plain] : wholes);
  return { ...notes, ...(optional || shape.nullable ? orNull(schema) : schema) };
}

function defaultValue(shape: Shape): unknown {
  const text = defaultOf(shape);
  return text === undefined || text.startsWith('(') ? undefined : JSON.parse(text);
}

function anyOf(schemas: JsonSchema[]): JsonSchema {
  return schemas.length === 1 ? { ...schemas[0] } : { anyOf: schemas };
}

function wholeResource(type: string): JsonSchema {
  const [provider = '', resource = ''] = type.split('/');
  const names = providerNames(provider);
  const map = closed({ provider: { enum: names }, resource: { const: resource }, name: ref('name') }, [
    'provider',
    'resource',
    'name',
  ]);
  const address = { type: 'string', pattern: `^(${names.join('|')})/${resource.replace('.', '\\.')}/.` };
  return { anyOf: [map, closed({ $ref: { anyOf: [map, address] } }, ['$ref'])] };
}

function plainValue(shape: Shape, above: Schema[]): JsonSchema {
  const seen = [...above, ...shape.options];
  // Each side of an intersection would refuse the other's fields.
  if (shape.intersection) return shape.fixedKeys ? objectOf(shape, seen) : {};
  const options = shape.options.filter((option) => ownMarks(option)?.dependency === undefined);
  return anyOf(options.map((option) => optionSchema(option, new Shape([option], shape.marks), seen)));
}

function objectOf(shape: Shape, above: Schema[]): JsonSchema {
  const required = requiredOf(shape);
  const fields = shape.fields.map((key) => [key, place(shape.at(key), above, !required.includes(key))] as const);
  // No field has this name, so it finds the schema of further keys.
  const others = shape.at('\0');
  return {
    ...closed(Object.fromEntries(fields), required),
    additionalProperties: others.schemas.length > 0 && place(others, above, true),
  };
}

function optionSchema(option: Schema, shape: Shape, above: Schema[]): JsonSchema {
  const definition = definitionOf(option);
  const exact = shape.marks.strict === true;
  // A check after `.trim()` or the like sees another value than the one that was typed.
  const rewritten = definition.checks?.some((check) => check._zod.def.check === 'overwrite') === true;
  const { type, format: _format, ...limits } = rewritten ? {} : limitsOf(option);
  switch (definition.type) {
    case 'object':
    case 'record':
      return objectOf(shape, above);
    case 'array':
      return { type: 'array', items: place(shape.at(0), above, false), ...limits };
    case 'tuple':
      return {
        type: 'array',
        items: definition.items.map((_, index) => place(shape.at(index), above, false)),
        additionalItems: definition.rest !== null && place(shape.at(definition.items.length), above, false),
      };
    case 'string':
    case 'template_literal':
      return {
        type: exact ? 'string' : ['string', 'number', 'boolean'],
        ...limits,
        ...(rewritten ? {} : patternRules(option)),
      };
    case 'number': {
      const number = { type: type ?? 'number', ...limits };
      return exact ? number : { if: { type: 'string' }, then: ref('numberText'), else: number };
    }
    case 'boolean':
      return exact ? { type: 'boolean' } : ref('boolean');
    case 'enum':
    case 'literal':
      return choices([...(option._zod.values ?? [])], exact);
    case 'null':
      return { type: 'null' };
    default:
      return {};
  }
}

/** JSON Schema's patterns have the flag `u` and no other, so any that needs otherwise is left to Holdfast. */
function patternRules(option: Schema): JsonSchema {
  const usable = patternsOf(option).filter(({ source, flags }) => {
    try {
      return new RegExp(source, 'u').flags.includes(flags);
    } catch {
      return false;
    }
  });
  return usable.length === 0 ? {} : { allOf: usable.map(({ source }) => ({ pattern: source })) };
}

function choices(values: unknown[], exact: boolean): JsonSchema {
  const given = values.filter((value) => value !== undefined && typeof value !== 'bigint');
  if (exact) return { enum: given };
  if (given.some((value) => typeof value === 'boolean')) return { anyOf: [{ enum: given }, ref('boolean')] };
  // `version: 15` is the choice "15", and `size: "10"` the choice 10.
  const readings = given.flatMap((value): unknown[] => {
    if (typeof value !== 'string') return typeof value === 'number' ? [String(value)] : [];
    if (/^(?:true|false)$/i.test(value)) return [value.toLowerCase() === 'true'];
    return value.trim() !== '' && Number.isFinite(Number(value)) ? [Number(value)] : [];
  });
  return { enum: [...new Set([...given, ...readings])] };
}
