// The layers of docs/architecture.md. Each may import itself and the folders listed.
const OURS = '^(src|workflows|activities|providers)/';
const BELOW_ENGINE = ['src/model', 'src/sdk', 'src/manifest', 'src/store'];
const ENGINE = [...BELOW_ENGINE, 'src/engine'];
const TOOLS = ['src/testing', 'src/terraform', 'src/kit'];

const LAYERS = {
  'src/model': [],
  'src/sdk': ['src/model'],
  'src/manifest': ['src/model'],
  'src/store': ['src/model'],
  'src/engine': BELOW_ENGINE,
  workflows: ['src/model', 'activities'],
  activities: ['src/engine', 'src/store', 'src/model'],
  ...Object.fromEntries(TOOLS.map((tool) => [tool, ENGINE])),
  'src/runtime': [...ENGINE, ...TOOLS, 'workflows', 'activities', 'providers'],
};

const inside = (folders) => `^(${folders.join('|')})/`;
const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    forbid('no-cycles', {}, { circular: true, viaOnly: { dependencyTypesNot: ['type-only'] } }),
    forbid('no-unresolved-imports', {}, { couldNotResolve: true }),
    // The rules below know only sources, so an import that led here would escape them.
    forbid('no-imports-of-the-build', {}, { path: '^dist/' }),
    forbid('no-dev-dependencies', {}, { dependencyTypes: ['npm-dev'], dependencyTypesNot: ['type-only', 'npm-peer'] }),
    ...Object.entries(LAYERS).map(([layer, allowed]) =>
      forbid(`layer-${layer}`, { path: inside([layer]) }, { path: OURS, pathNot: inside([layer, ...allowed]) }),
    ),
    forbid('model-is-pure', { path: '^src/model/' }, { dependencyTypes: ['core'] }),
    forbid(
      'workflows-import-only-types-of-activities',
      { path: '^workflows/' },
      { path: '^activities/', dependencyTypesNot: ['type-only'] },
    ),
    forbid('no-temporal-below-activities', { path: inside([...ENGINE, 'providers']) }, { path: '@temporalio/' }),
    forbid(
      'providers-use-the-public-api',
      { path: '^providers/([^/]+)/' },
      { path: OURS, pathNot: ['^providers/$1/', '^src/sdk/index\\.ts$', '^providers/[^/]+/index\\.ts$'] },
    ),
    forbid(
      'providers-import-by-package-name',
      { path: '^providers/([^/]+)/' },
      { path: OURS, pathNot: '^providers/$1/', dependencyTypesNot: ['aliased'] },
    ),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    // It maps `holdfast` and its subpaths to the sources.
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'default'] },
  },
};
