import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { Project } from '../support/cli.js';
import { openTerraform } from '../support/terraform.js';

/** Builds a provider once for the tests of a file, in a project that has no `node_modules`. */
export function builtProvider(name: string, module: string, from?: string) {
  // That would make an executable with module syntax fail.
  const project = new Project({ from, files: { 'bin/package.json': '{ "type": "commonjs" }' } });
  beforeAll(() => project.ok(['terraform', 'build', module, '--out', 'bin']));
  afterAll(() => project.remove());
  return {
    executable: project.path(`bin/terraform-provider-${name}`),
    open: (variables?: Record<string, string>) => workspace(name, project.path('bin'), variables),
  };
}

/** Real Terraform with one provider. Every command fails the test if Terraform finds fault with the provider. */
async function workspace(name: string, bin: string, variables?: Record<string, string>) {
  const terraform = await openTerraform({ [`holdfast/${name}`]: bin }, variables);
  onTestFinished(terraform.remove);
  const path = (file: string) => join(terraform.folder, file);
  const read = (file: string) => readFileSync(path(file), 'utf8');
  await terraform.write(
    `terraform {\nrequired_providers {\n${name} = { source = "holdfast/${name}" }\n}\n}`,
    'setup.tf',
  );

  async function attempt(command: string, ...args: string[]) {
    const approve = ['apply', 'destroy'].includes(command) ? ['-auto-approve'] : [];
    const { exitCode, stdout, text } = await terraform.attempt(command, '-json', ...approve, ...args);
    expect(text).not.toMatch(/Provider (produced|returned)|bug in the provider|Plugin did not respond/);
    const events = stdout.split('\n').map((line) => JSON.parse(line));
    const actions = (type: string) =>
      Object.fromEntries(
        events.filter((event) => event.type === type).map(({ change }) => [change.resource.addr, change.action]),
      );
    const diagnostics = events.flatMap((event) => event.diagnostic ?? []);
    return {
      exitCode,
      changes: actions('planned_change'),
      errors: diagnostics.filter(({ severity }) => severity === 'error'),
      warnings: diagnostics.filter(({ severity }) => severity === 'warning').map(({ summary }) => summary),
    };
  }

  async function run(command: string, ...args: string[]) {
    const result = await attempt(command, ...args);
    expect(result).toMatchObject({ exitCode: 0, errors: [] });
    return result;
  }

  const state = () => JSON.parse(read('terraform.tfstate'));
  return {
    terraform,
    path,
    read,
    attempt,
    run,
    state,
    /** These two return the planned action of each resource that has one. */
    apply: async (...args: string[]) => (await run('apply', ...args)).changes,
    plan: async (...args: string[]) => (await run('plan', ...args)).changes,
    write: (file: string, text = '') => writeFileSync(path(file), text),
    remove: (file: string) => rmSync(path(file), { recursive: true }),
    list: (folder: string) => (existsSync(path(folder)) ? readdirSync(path(folder)).sort() : []),
    edit(from: string, to: string) {
      expect(read('main.tf')).toContain(from);
      writeFileSync(path('main.tf'), read('main.tf').replace(from, to));
    },
    instance: (address: string) =>
      state().resources.find(({ mode, type, name }) => `${mode === 'data' ? 'data.' : ''}${type}.${name}` === address)
        ?.instances[0],
  };
}
