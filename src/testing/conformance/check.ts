import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Catalog, exportsOf, type ProviderModule } from '../../engine/catalog.js';
import type { Type } from '../../engine/types.js';
import { readInline } from '../../manifest/inline.js';
import { loadManifests } from '../../manifest/load.js';
import type { Manifest } from '../../model/declaration.js';
import { suggest } from '../../model/diagnostic.js';
import { InputError } from '../../model/errors.js';
import type { SandboxOptions } from '../sandbox.js';
import { withConsoleInLogs } from './leaks.js';
import type { ConformanceReport, ExampleResult } from './result.js';
import { Trial, type TrialOptions } from './trial.js';

interface ConformanceOptions extends SandboxOptions {
  /** `project.root`. By default a temporary folder, which is removed afterwards. */
  root?: string;
  /** Only these types, as a manifest's `resource` names them. */
  types?: string[];
  /** Made before each example and deleted after it: the path of a manifest file or folder, or a list of manifests. */
  manifests?: string | object[];
  /** The modules of other providers that the examples or the manifests refer to. */
  providers?: ProviderModule[];
  /** Once it is aborted, no further step begins, and what was made is deleted. */
  signal?: AbortSignal;
  onExample?(result: ExampleResult): void;
}

/**
 * Takes each example of each type that a module exports through its whole life, against the real system. A provider's
 * faults come back in the report. Only bad options are thrown.
 */
export async function checkProvider(
  module: ProviderModule,
  options: ConformanceOptions = {},
): Promise<ConformanceReport> {
  const catalog = new Catalog();
  for (const member of exportsOf(module)) catalog.add(member);
  const { types } = catalog;
  for (const member of (options.providers ?? []).flatMap(exportsOf)) catalog.add(member);
  return checkTypes(types, catalog, options);
}

/** As `checkProvider`, for types of a catalog that may know more providers. */
export async function checkTypes(
  all: Type[],
  catalog: Catalog,
  options: ConformanceOptions,
): Promise<ConformanceReport> {
  const types = chooseTypes(
    all.filter(({ role }) => role !== 'settings'),
    options.types,
  );
  const manifests = await readManifests(options);
  const root = options.root ?? (await realpath(await mkdtemp(join(tmpdir(), 'holdfast-check-'))));
  const examples: ExampleResult[] = [];
  try {
    await withConsoleInLogs(async () => {
      for (const type of types) {
        for await (const result of checkType(type, { ...options, root, catalog, manifests })) {
          examples.push(result);
          options.onExample?.(result);
        }
      }
    });
  } finally {
    if (options.root === undefined) await rm(root, { recursive: true, force: true });
  }
  return toReport(examples, options.signal?.aborted === true);
}

async function* checkType(type: Type, options: TrialOptions): AsyncGenerator<ExampleResult> {
  const { examples = [] } = type.definition;
  if (examples.length === 0) {
    const steps: ExampleResult['steps'] = [
      { step: 'example', status: 'skipped', message: 'it has no examples', ms: 0 },
    ];
    yield { type: type.name, title: 'not checked', steps };
  }
  for (const [index, example] of examples.entries()) {
    if (options.signal?.aborted) return;
    const steps = await new Trial(type, `conformance-${index + 1}`, example, options).run();
    yield { type: type.name, title: example.title ?? `Example ${index + 1}`, steps };
  }
}

function chooseTypes(all: Type[], wanted: string[] = []): Type[] {
  const shortName = ({ name, provider }: Type): string => name.slice(provider.name.length + 1);
  const isNamed = (type: Type, name: string): boolean => name === type.name || name === shortName(type);
  const unknown = wanted.find((name) => !all.some((type) => isNamed(type, name)));
  if (unknown !== undefined) {
    const message = `The module exports no type "${unknown}".`;
    throw new InputError({ code: 'unknown-type', message, hint: suggest(unknown, all.map(shortName), 'types') });
  }
  return all.filter((type) => wanted.length === 0 || wanted.some((name) => isNamed(type, name)));
}

async function readManifests({ manifests = [], env = process.env }: ConformanceOptions): Promise<Manifest[]> {
  const root = process.cwd();
  const set =
    typeof manifests === 'string'
      ? await loadManifests([manifests], { root, cwd: root, env })
      : readInline(manifests, { local: { root, env } });
  if (set.diagnostics.length > 0) throw new InputError(set.diagnostics);
  return set.manifests;
}

function toReport(examples: ExampleResult[], stopped: boolean): ConformanceReport {
  const failures = examples.flatMap(({ type, title, steps }) =>
    steps.flatMap(({ step, status, message = '' }) =>
      status === 'failed' ? `${type} (${title}), ${step}: ${message}` : [],
    ),
  );
  const tried = examples.some(({ steps }) => steps.some(({ status }) => status !== 'skipped'));
  if (stopped) failures.push('The check was stopped before its end.');
  else if (!tried) failures.push('Nothing was checked. Give each type "examples": [{ config, update }].');
  return { passed: failures.length === 0, examples, failures };
}
