// An offer, as the protocol's messages describe it.
import { descriptionOf } from '../../engine/schema/layers.js';
import { encodeType } from '../cty/type-json.js';
import type { Draft } from '../protocol/messages.js';
import type { Attribute, ServedType } from './attributes.js';
import type { Offer, Parameter, ServedFunction } from './offer.js';

export function schemaResponse({ settings, resources, dataSources, functions }: Offer): Draft<'SchemaResponse'> {
  const each = <Served, Message>(all: Map<string, Served>, write: (one: Served) => Message): Record<string, Message> =>
    Object.fromEntries(Array.from(all, ([name, one]) => [name, write(one)]));
  return {
    provider: schemaOf(settings),
    resources: each(resources, schemaOf),
    dataSources: each(dataSources, schemaOf),
    functions: each(functions, signatureOf),
  };
}

function schemaOf({ type, attributes }: ServedType): Draft<'Schema'> {
  const write = (attribute: Attribute): Draft<'Attribute'> => {
    const { name, description, required, sensitive, nested } = attribute;
    const nesting = 'element' in attribute.type ? attribute.type.kind : 'single';
    return {
      name,
      description,
      descriptionKind: 'markdown',
      required,
      optional: attribute.argument && !required,
      computed: attribute.computed && type.role !== 'settings',
      sensitive,
      ...(nested ? { nestedType: { nesting, attributes: nested.map(write) } } : { type: encodeType(attribute.type) }),
    };
  };
  const { description } = type.definition;
  return {
    version: type.role === 'resource' ? type.version : 0,
    block: { attributes: attributes.map(write), description, descriptionKind: 'markdown' },
  };
}

function signatureOf({ fn, parameters, rest, returns }: ServedFunction): Draft<'Function'> {
  const write = ({ shape, type }: Parameter, name: string): Draft<'Parameter'> => ({
    name,
    type: encodeType(type),
    allowNull: shape.nullable,
    description: descriptionOf(shape),
  });
  return {
    summary: fn.description,
    description: fn.description,
    parameters: parameters.map((parameter, index) => write(parameter, `arg${index + 1}`)),
    variadic: rest && write(rest, 'rest'),
    returns: { type: encodeType(returns) },
  };
}
