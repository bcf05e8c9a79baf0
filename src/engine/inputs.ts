import { DEFAULT_SETTINGS, settingsAddress, type Address } from '../model/address.js';
import type { Declaration } from '../model/declaration.js';
import { rulesAt } from '../model/diff.js';
import { formatPath, type Path } from '../model/path.js';
import { dependenciesOf, snapshotOf, type Inputs, type Snapshot } from '../model/record.js';
import { Secrets, secretsAt } from '../model/secrets.js';
import { forEachLeaf, getAt, setAt, UNKNOWN, type JsonObject } from '../model/value.js';
import type { Catalog } from './catalog.js';
import { resolve, toExpression, type Lookup } from './resolve.js';
import { Plain, type Problem } from './schema/resolved.js';
import type { Shape } from './schema/shape.js';
import { validate } from './schema/validate.js';
import type { Type } from './types.js';

export type Env = Record<string, string | undefined>;

export interface Prepared {
  /** Where there is a problem, or a reference to something unknown, its config holds `UNKNOWN`. */
  inputs: Inputs;
  problems: Problem[];
  /** The variables that `fromEnv` fields read. */
  env: Record<string, string> | undefined;
  /** The `fromEnv` fields that were given no value, whether or not their variables are set. */
  envFields: { name: string; path: Path }[];
}

/** The `using` that a declaration of this type is stored with. */
export function usingFor(type: Type, using: string | undefined): string | undefined {
  return type.role === 'settings' || type.provider.config === undefined ? using : (using ?? DEFAULT_SETTINGS);
}

/**
 * Resolves and validates a declaration. `env` is given only when the declaration is new; after that, `fromEnv` fields
 * read what was stored with it. `deferEnv` leaves them out, as for settings, whose variables are never stored.
 */
export async function prepare(
  type: Type,
  address: Address,
  declaration: Declaration,
  {
    catalog,
    lookup,
    env = declaration.env,
    deferEnv = type.role === 'settings',
  }: { catalog: Catalog; lookup: Lookup; env?: Env; deferEnv?: boolean },
): Promise<Prepared> {
  const problems: Problem[] = [];
  const resolved = await resolve(declaration.config, lookup, catalog, problems);
  const read: Record<string, string> = {};
  const envFields: Prepared['envFields'] = [];
  const { coerced, value, links } = await validate(resolved.value, type.config, {
    problems,
    env(name, path) {
      envFields.push({ name, path });
      const text = env?.[name];
      if (deferEnv || !text) return deferEnv ? UNKNOWN : undefined;
      return (read[name] = text);
    },
  });

  const secrets = new Secrets(resolved.secrets);
  const own = [
    ...secretsIn(resolved.value, type.config),
    ...secretsIn(coerced, type.config),
    ...secretsIn(value, type.config),
  ];
  secrets.add(own);
  const deferred = deferEnv ? envFields.map(({ path }) => path) : [];
  const config = deferred.reduce(
    (rest, path) => setAt(rest, path, undefined),
    value === UNKNOWN && deferred.length > 0 ? coerced : value,
  );
  const secretConfig = secretPaths(config, type.config, secrets, resolved.tainted);
  const settings = declaration.using === undefined ? undefined : lookup(settingsAddress(address, declaration.using));

  return {
    inputs: {
      version: type.version,
      config: config as JsonObject,
      links,
      secretConfig,
      secrets: [
        ...new Set([
          ...resolved.secrets,
          ...own,
          ...secretsAt(
            config,
            resolved.tainted.filter((path) => typeof getAt(config, path) === 'string'),
          ),
        ]),
      ],
      using: declaration.using,
      settings: type.role === 'settings' ? toExpression(resolved.value, secrets) : settings?.settings,
      dependsOn: dependenciesOf(address, declaration),
      snapshots: Object.fromEntries(
        links.flatMap(({ address: other }) => {
          const snapshot = lookup(other);
          return snapshot ? [[other, snapshotOf(snapshot)]] : [];
        }),
      ),
    },
    problems: problems.map((problem) => finish(problem, type, secrets)),
    env: Object.keys(read).length > 0 ? read : undefined,
    envFields,
  };
}

function secretsIn(value: unknown, shape: Shape): string[] {
  const paths = shape.marked(value, 'sensitive');
  const found = secretsAt(value, paths);
  for (const path of paths) forEachLeaf(getAt(value, path), (leaf) => leaf instanceof Plain && found.push(leaf.text));
  return found;
}

/** The places in a config or in outputs that must be masked: by their mark, by what they hold, or as `known`. */
export function secretPaths(value: unknown, shape: Shape, secrets: Secrets, known: Path[] = []): Path[] {
  const all = [
    ...shape.marked(value, 'sensitive'),
    ...known.filter((path) => getAt(value, path) !== undefined),
    ...secrets.pathsIn(value),
  ];
  // A secret that makes up the whole value masks each of its fields.
  const fields = all.flatMap((path) =>
    path.length > 0 ? [path] : Object.keys(Object(value) as object).map((key) => [key]),
  );
  const outermost = new Map<string, Path>();
  for (const path of fields.sort((a, b) => a.length - b.length)) {
    if (!path.some((_, index) => outermost.has(formatPath(path.slice(0, index + 1)))))
      outermost.set(formatPath(path), path);
  }
  return [...outermost.values()];
}

/** An object that stays as it is, with the secrets that its type or its inputs have come to mark. None is unmarked. */
export function withNewSecrets<Stored extends Snapshot>(
  type: Type,
  object: Stored,
  { secrets: given }: Inputs,
): Stored {
  const { outputs } = object;
  const secrets = [...new Set([...object.secrets, ...given, ...secretsIn(outputs, type.outputs)])];
  return {
    ...object,
    secrets,
    secretOutputs: secretPaths(outputs, type.outputs, new Secrets(secrets), object.secretOutputs),
  };
}

function finish(problem: Problem, type: Type, secrets: Secrets): Problem {
  const variable = problem.code === 'missing-field' ? rulesAt(type.config, problem.path).marks.fromEnv : undefined;
  const hint = variable === undefined ? problem.hint : `Give it a value, or set ${variable}.`;
  return {
    ...problem,
    message: secrets.mask(problem.message),
    hint: secrets.mask(hint ?? `See what it takes with "holdfast types ${type.name}".`),
  };
}
