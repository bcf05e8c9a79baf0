import type { Catalog } from '../../engine/catalog.js';
import { Shape, type Schema } from '../../engine/schema/shape.js';
import { withoutOptional, type CtyType } from '../../model/cty/type.js';
import { listSome, type Diagnostic } from '../../model/diagnostic.js';
import { HoldfastError, InputError } from '../../model/errors.js';
import type { ProviderFunction } from '../../sdk/resource.js';
import { typeOfShape, type Side } from '../../engine/schema/cty-type.js';
import { serveType, type ServedType } from './attributes.js';

export interface Parameter {
  shape: Shape;
  /** With its optional attributes. */
  type: CtyType;
}

export interface ServedFunction {
  fn: ProviderFunction;
  parameters: Parameter[];
  rest: Parameter | undefined;
  returns: CtyType;
}

/** What one provider offers to Terraform, by Terraform's names. */
export interface Offer {
  /** As Holdfast knows it. */
  provider: string;
  /** Also has other providers' types, for subresources. */
  catalog: Catalog;
  settings: ServedType;
  resources: Map<string, ServedType>;
  dataSources: Map<string, ServedType>;
  functions: Map<string, ServedFunction>;
}

/** Throws `InputError` with each type that Terraform cannot express. `wanted` chooses among several providers. */
export function offerOf(catalog: Catalog, wanted?: string): Offer {
  const provider = choose(catalog, wanted);

  const diagnostics: Diagnostic[] = [];
  const checked = <Served>(name: string, serve: () => Served): Served[] => {
    try {
      return [serve()];
    } catch (error) {
      if (!(error instanceof HoldfastError)) throw error;
      diagnostics.push({ code: error.code, message: `${name}: ${error.message}`, hint: error.hint });
      return [];
    }
  };
  const types = catalog.types
    .filter((type) => type.provider.name === provider)
    .flatMap((type) => checked(type.name, () => serveType(type)));
  const functions = [...catalog.functions]
    .filter(([name]) => name.startsWith(`${provider}/`))
    .flatMap(([name, fn]) => checked(name, () => [fn.name, serveFunction(fn)] as const));
  const settings = types.find(({ type }) => type.role === 'settings');
  if (diagnostics.length > 0 || settings === undefined) throw new InputError(diagnostics);

  const withRole = (role: string): Map<string, ServedType> =>
    new Map(types.filter(({ type }) => type.role === role).map((served) => [served.name, served]));
  const [resources, dataSources] = [withRole('resource'), withRole('data')];
  return { provider, catalog, settings, resources, dataSources, functions: new Map(functions) };
}

function choose(catalog: Catalog, wanted: string | undefined): string {
  const names = [...new Set(catalog.types.map(({ provider }) => provider.name))];
  const [only, ...others] = wanted === undefined ? names : names.filter((name) => name === wanted);
  if (only !== undefined && others.length === 0) return only;
  const has = names.length === 0 ? 'no provider' : `the providers ${listSome(names)}`;
  throw new InputError({
    code: 'unknown-provider',
    message: `The module exports ${has}${wanted === undefined ? ', and one must be served' : `, and not "${wanted}"`}.`,
    hint:
      names.length === 0
        ? 'Export what provider.resource() returns.'
        : 'Name one with --provider, or with the option of serveProvider.',
  });
}

function serveFunction(fn: ProviderFunction): ServedFunction {
  const describe = (schema: Schema, side: Side, ...path: (string | number)[]): Parameter => {
    const shape = new Shape([schema]);
    return { shape, type: typeOfShape(shape, side, path) };
  };
  const parameter = (schema: Schema, ...path: (string | number)[]): Parameter => describe(schema, 'input', ...path);
  return {
    fn,
    parameters: fn.parameters.map((schema, index) => parameter(schema, 'parameters', index)),
    rest: fn.rest && parameter(fn.rest, 'rest'),
    returns: withoutOptional(describe(fn.returns, 'output', 'returns').type),
  };
}
