import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { tempProject } from '../support/cli.js';

/** The modules that a command runs, from V8's coverage. In the bundle, each is a function named by its path. */
async function modulesOf(project, args) {
  const folder = project.path(`coverage ${Math.random()}`);
  await project.ok(args, { env: { NODE_V8_COVERAGE: folder } });
  const scripts = readdirSync(folder).flatMap((name) => JSON.parse(readFileSync(`${folder}/${name}`, 'utf8')).result);
  const paths = scripts.flatMap(({ url, functions }) =>
    url.includes('/dist/bundle/')
      ? functions.filter(({ ranges }) => ranges[0].count > 0).map((one) => one.functionName)
      : url,
  );
  const packages = paths.flatMap((path) => /^.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []);
  return {
    own: paths.flatMap((path) => (path.includes('node_modules/') ? [] : (/dist\/(.*)\.js$/.exec(path)?.[1] ?? []))),
    packages: [...new Set(packages)].sort(),
  };
}

const matching = (names, pattern) => names.filter((name) => pattern.test(name));

test('each command loads only what it needs', async () => {
  const project = tempProject({ from: 'examples/quickstart' });
  if (project.exists('out')) project.delete('out');

  const help = await modulesOf(project, '--help');
  expect(help.packages).toEqual(['@commander-js/extra-typings', 'commander', 'env-paths', 'is-safe-filename']);
  expect(help.own).toContain('src/cli/terminal');
  // The one writes the compiled code to its cache.
  expect(matching(help.own, /^(?:src\/(?:engine|store|manifest|sdk)|providers)\//)).toEqual(['src/store/whole-file']);

  const first = await modulesOf(project, 'apply --yes');
  expect(first.packages).toContain('@temporalio/worker');
  // Telemetry that nobody asked for is not even loaded.
  expect(matching([...first.packages, ...first.own], /opentelemetry|telemetry\/(?!wanted)/)).toEqual([]);

  const unchanged = await modulesOf(project, 'apply --yes');
  const forPlans = '@neon-rs/load detect-libc diff jiti kysely leven libsql smol-toml zod'.split(' ');
  expect(unchanged.packages).toEqual([...help.packages, ...forPlans].sort());
  expect(matching(unchanged.own, /^(?:src\/(?:kit|testing|terraform\/(?:plugin|serve))|activities)\//)).toEqual([]);
});

test('compiled code is kept, and is made again when it is damaged or cannot be kept', async () => {
  const project = tempProject();
  const help = async (cache) => (await project.ok('--help', { env: { XDG_CACHE_HOME: project.path(cache) } })).stdout;
  const file = project.path('cache/holdfast/code/help');
  const first = await help('cache');
  const { ino } = statSync(file);
  expect([await help('cache'), statSync(file).ino]).toEqual([first, ino]);

  const damaged = readFileSync(file).fill(0, 1000, 50_000);
  writeFileSync(file, damaged);
  expect(await help('cache')).toBe(first);
  expect(readFileSync(file).equals(damaged)).toBe(false);

  project.write('a file', '');
  expect(await help('a file')).toBe(first);
});
