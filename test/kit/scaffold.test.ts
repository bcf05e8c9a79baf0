import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { shipped } from '../../src/kit/installation.js';
import { createProject, createProvider } from '../../src/kit/scaffold.js';
import { failureOf, scratch } from '../runtime/scratch.js';
import { tempProject } from '../support/cli.js';

const contentOf = (root) => readdirSync(root, { recursive: true }).sort();

test('init makes a project that applies at once, and that its editor schema accepts', async () => {
  const project = tempProject({ files: { '.gitignore': 'mine\n' } });
  expect(await project.json('init')).toMatchObject({ kept: ['.gitignore'] });
  expect(project.read('.gitignore')).toBe('mine\n');
  await project.ok('apply --yes');
  expect(project.read('out/hello.txt')).toBe('Hello from Holdfast!\n');

  const manifest = project.read('resources/main.yaml');
  const [, path] = /^# yaml-language-server: \$schema=(.*)/.exec(manifest);
  const validate = new Ajv({ strict: false }).compile(JSON.parse(project.read(join('resources', path))));
  expect([validate(parse(manifest)), validate(parse(manifest.replace('path:', 'pth:')))]).toEqual([true, false]);
  expect(
    Object.keys(JSON.parse(project.read('.vscode/settings.json'))['yaml.schemas']).map(project.exists, project),
  ).toEqual([true]);

  expect(await project.run('init')).toMatchObject({ code: 2, stderr: expect.stringContaining('holdfast.toml') });
});

test.each([
  ['holdfast.toml', 'file-exists'],
  ['resources/main.yaml', 'file-exists'],
  ['resources', 'file-unwritable'],
  ['.vscode', 'file-unwritable'],
])('init leaves a folder as it was when the file %s is in the way', async (path, code) => {
  const root = scratch({ [path]: 'mine' });
  const before = contentOf(root);
  expect((await failureOf(createProject(root, 'shop', []))).diagnostics).toMatchObject([{ code }]);
  expect(contentOf(root)).toEqual(before);
  expect(readFileSync(join(root, path), 'utf8')).toBe('mine');
});

test('init does not write through a link to nothing', async () => {
  const root = scratch();
  symlinkSync('elsewhere', join(root, 'holdfast.toml'));
  await failureOf(createProject(root, 'shop', []));
  expect(existsSync(join(root, 'elsewhere'))).toBe(false);
});

test('a new provider names holdfast only by the path of the running copy', async () => {
  const root = scratch();
  const created = await createProvider(root, 'my-cloud', []);
  const { devDependencies, ...rest } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  expect(devDependencies.holdfast).toBe(`file:${shipped()}`);
  expect(Object.keys(rest).filter((key) => /dependencies/i.test(key))).toEqual([]);
  for (const path of created) {
    expect(readFileSync(join(root, path), 'utf8')).not.toMatch(/PROVIDER_NAME|npx|install [-\w ]*holdfast/);
  }
});

test.each(['', '../up', 'Acme', '1st', "a'b", 'local'])('provider new refuses the name %j', async (name) => {
  const root = scratch();
  expect((await failureOf(createProvider(root, name, ['local']))).diagnostics[0].code).toBe('invalid-name');
  expect(contentOf(root)).toEqual([]);
});

test('provider new refuses a folder that holds anything, and a file', async () => {
  const root = scratch({ 'acme/docs/README.md': 'mine', file: 'mine' });
  const before = contentOf(root);
  for (const target of ['acme', 'file']) {
    expect((await failureOf(createProvider(join(root, target), 'acme', []))).diagnostics[0].code).toBe('file-exists');
  }
  expect(contentOf(root)).toEqual(before);
});
