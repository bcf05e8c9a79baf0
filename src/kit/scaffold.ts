import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { mkdir, symlink } from 'node:fs/promises';
import { join, relative } from 'node:path';
import type { Type } from '../engine/types.js';
import { isIdentifier } from '../model/address.js';
import { codeOf, InputError } from '../model/errors.js';
import { createFiles, type NewFile } from './files.js';
import { ownPackage, shipped } from './installation.js';
import { manifestSchema } from './json-schema.js';

const SCHEMA_FILE = 'holdfast.schema.json';

const json = (value: unknown): string => `${JSON.stringify(value, undefined, 2)}\n`;
const lines = (...all: string[]): string => `${all.join('\n')}\n`;

/** Makes a project that applies at once. Its editor schema knows `types`. */
export function createProject(folder: string, name: string, types: Type[]): ReturnType<typeof createFiles> {
  const settings = lines(
    `project = ${JSON.stringify(name)}`,
    'manifests = ["resources"]',
    '',
    '# Files, npm packages or signed packages. After a change, refresh what your editor knows:',
    `#   holdfast types --json-schema > ${SCHEMA_FILE}`,
    'providers = []',
  );
  const editor = { 'yaml.schemas': { [`./${SCHEMA_FILE}`]: ['resources/**/*.yaml', 'resources/**/*.yml'] } };
  const files = [
    { path: 'holdfast.toml', text: settings },
    ...templateFiles('project'),
    { path: SCHEMA_FILE, text: json(manifestSchema(types)), optional: true },
    { path: '.vscode/settings.json', text: json(editor), optional: true },
    { path: '.gitignore', text: lines('.env', '/out/'), optional: true },
  ];
  return createFiles(folder, files, 'Use the project that is there, or name a new folder: holdfast init <folder>.');
}

/** Makes a provider package in a folder that is new or empty. `reserved` are the built-in providers' names. */
export async function createProvider(folder: string, name: string, reserved: string[]): Promise<string[]> {
  refuseName(name, reserved);
  refuseContent(folder);
  const files = [
    { path: 'package.json', text: json(packageOf(name)) },
    { path: 'tsconfig.json', text: json(TSCONFIG) },
    { path: 'holdfast.toml', text: lines('providers = ["./src/index.ts"]') },
    { path: '.gitignore', text: lines('node_modules/', '/notes/', '.env', '*.hfp', '*.pem') },
    { path: '.npmrc', text: lines('# npm would otherwise build the linked Holdfast again.', 'ignore-scripts=true') },
    ...templateFiles('provider').map(({ path, text }) => ({ path, text: text.replaceAll('PROVIDER_NAME', name) })),
  ];
  const { created } = await createFiles(folder, files, 'Name a new folder with --out.');

  // Editors then know the types before anything is installed. Where links cannot be made, `npm install` does its own.
  await mkdir(join(folder, 'node_modules'), { recursive: true });
  await symlink(shipped(), join(folder, 'node_modules/holdfast'), 'junction').catch(() => undefined);
  return created;
}

function refuseName(name: string, reserved: string[]): void {
  // An npm package's name has no capitals.
  if (!isIdentifier(name) || name !== name.toLowerCase()) {
    throw new InputError({
      code: 'invalid-name',
      message: 'The name of a new provider starts with a letter, and has only lower-case letters, digits, "_" and "-".',
      hint: 'For example: holdfast provider new acme. Name its folder with --out.',
    });
  }
  if (reserved.includes(name)) {
    const message = `"${name}" is the name of a built-in provider, which this one would replace.`;
    throw new InputError({ code: 'invalid-name', message, hint: `Choose another, such as my-${name}.` });
  }
}

function refuseContent(folder: string): void {
  try {
    if (readdirSync(folder).every((entry) => entry === '.git')) return;
  } catch (error) {
    // For any other reason writing fails too, and says why.
    if (codeOf(error) !== 'ENOTDIR') return;
  }
  throw new InputError({
    code: 'file-exists',
    message: 'This exists and is not an empty folder, so nothing was written.',
    file: relative('.', folder) || '.',
    hint: 'Choose another name, or name a new folder with --out.',
  });
}

function templateFiles(kind: 'project' | 'provider'): NewFile[] {
  const root = shipped(`templates/${kind}`);
  return readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort()
    .map((path) => ({ path: relative(root, path), text: readFileSync(path, 'utf8') }));
}

function packageOf(name: string): object {
  const { engines, devDependencies } = ownPackage();
  const tools = ['@types/node', 'typescript', 'vitest'].map((tool) => [tool, devDependencies[tool]] as const);
  return {
    name: `holdfast-provider-${name}`,
    version: '0.1.0',
    type: 'module',
    engines,
    main: './src/index.ts',
    files: ['src', 'docs'],
    scripts: {
      test: 'vitest run',
      types: 'tsc',
      check: 'holdfast provider check src/index.ts',
      docs: 'holdfast provider docs src/index.ts',
      bundle: 'holdfast provider pack src/index.ts',
    },
    // By path, and never as a peer: npm would fetch whatever a registry holds under that name.
    devDependencies: { holdfast: `file:${realpathSync(shipped())}`, ...Object.fromEntries(tools) },
  };
}

const TSCONFIG = {
  compilerOptions: {
    target: 'ES2023',
    module: 'NodeNext',
    types: ['node'],
    strict: true,
    verbatimModuleSyntax: true,
    skipLibCheck: true,
    noEmit: true,
  },
  include: ['src', 'test'],
};
