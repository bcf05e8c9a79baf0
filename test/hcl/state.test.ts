import { copyFileSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { PLATFORM } from '../../src/terraform/install/request.js';
import { tempProject } from '../support/cli.js';
import { startTemporal } from '../support/temporal.js';
import { openTerraform } from '../support/terraform.js';
import { LAB_PROVIDER, World } from '../terraform/plugin-lab.js';

const LAB = 'holdfast.test/holdfast/lab';

let temporal;
beforeAll(async () => void (temporal = await startTemporal()));
afterAll(() => temporal.stop());

/** One folder, in which both Terraform and Holdfast run. The Go provider is where `terraform init` leaves a provider. */
async function openBoth(files) {
  const project = tempProject({ files, env: { TEMPORAL_ADDRESS: temporal.address } });
  project.env.XDG_CACHE_HOME = project.path('.cache');
  const installed = project.path(`.terraform/providers/${LAB}/1.2.0/${PLATFORM}`);
  mkdirSync(installed, { recursive: true });
  copyFileSync(LAB_PROVIDER, join(installed, 'terraform-provider-lab_v1.2.0'));
  // Under this name, the same program speaks protocol 5.
  mkdirSync(project.path('bin'));
  symlinkSync(LAB_PROVIDER, project.path('bin/terraform-provider-old_v5'));
  const terraform = await openTerraform(
    { [LAB]: dirname(LAB_PROVIDER), 'acme/old': project.path('bin') },
    {},
    project.root,
  );
  onTestFinished(() => terraform.remove());
  return { project, terraform };
}

const MAIN = `
terraform {
  required_providers {
    lab = { source = "${LAB}", version = "~> 1.0" }
    old = { source = "acme/old" }
  }
}
provider "lab" { folder = "world" }
provider "lab" {
  alias  = "far"
  folder = "far"
}
provider "old" { folder = "far" }
variable "password" { sensitive = true }
variable "teams" {
  type    = map(object({ size = optional(number, 2) }))
  default = { red = {}, "blue green" = { size = 3 } }
}
resource "lab_thing" "main" {
  name     = "main"
  password = var.password
  labels   = { open = "yes", shut = "x\${var.password}" }
}
resource "lab_thing" "far" {
  provider = lab.far
  name     = "far-\${provider::lab::sum(1, 2)}"
}
data "lab_thing" "main" { id = lab_thing.main.id }
module "team" {
  source   = "./modules/team"
  for_each = var.teams
  name     = "\${data.lab_thing.main.name}-\${each.key}"
  size     = each.value.size
}
resource "terraform_data" "ids" {
  input            = toset(flatten(values(module.team)[*].ids))
  triggers_replace = { third = 1 / 3 }
}
resource "lab_thing" "report" {
  provider = old
  name     = join(",", [for name, team in module.team : "\${name}:\${length(team.ids)}"])
}
output "ids" { value = terraform_data.ids.output }
output "sizes" { value = { for name, team in var.teams : name => team.size } }
output "token" {
  value     = lab_thing.main.token
  sensitive = true
}
`;

const TEAM = `
terraform {
  required_providers {
    lab = { source = "${LAB}" }
  }
}
variable "name" { type = string }
variable "size" { type = number }
resource "lab_thing" "member" {
  count = 2
  name  = "\${var.name}-\${count.index}"
  size  = var.size
}
output "ids" { value = lab_thing.member[*].id }
`;

test('a configuration goes from Terraform to Holdfast and back, and neither finds anything to do', async () => {
  const { project, terraform } = await openBoth({
    'main.tf': MAIN,
    'modules/team/main.tf': TEAM,
    'terraform.tfvars': 'password = "hunter2-hunter2"',
    'holdfast.toml': '[terraform.old]\npath = "bin/terraform-provider-old_v5"\n',
  });
  const [world, far] = ['world', 'far'].map((name) => new World(project.path(name)));
  await terraform.run('get');
  await terraform.run('apply', '-auto-approve');
  const outputs = JSON.parse((await terraform.run('output', '-json')).stdout);
  expect([world.takeCalls().length, far.takeCalls().length]).toEqual([5, 2]);

  expect((await project.run('apply --yes --json')).json.diagnostics).toMatchObject([
    { code: 'state-not-imported', file: 'terraform.tfstate', hint: expect.stringContaining('import-state') },
  ]);
  expect((await project.json('terraform import-state terraform.tfstate')).imported).toHaveLength(8);
  expect(await project.json('plan --check')).toMatchObject({
    warnings: [],
    changes: [],
    recorded: [],
    reads: [],
    undeclared: [],
  });
  expect(await project.json('output --show-secrets')).toEqual(outputs);
  const masked = await project.ok('output --json');
  expect(masked.stderr).toContain('Masked without --show-secrets');
  const shown = (await project.ok('list --json')).stdout + masked.stdout;
  for (const secret of ['hunter2', outputs.token.value]) expect(shown).not.toContain(secret);
  expect([...world.takeCalls(), ...far.takeCalls()]).toEqual([]);

  project.edit('main.tf', 'red = {}', 'gold = {}');
  project.edit('main.tf', 'size = 3', 'size = 4');
  await project.ok('apply --prune --yes');
  expect(world.names).toEqual(['main', 'main-blue green-0', 'main-blue green-1', 'main-gold-0', 'main-gold-1']);
  expect([world.find('main-blue green-1').size, far.names]).toEqual([4, ['blue green:2,gold:2', 'far-3']]);

  expect((await project.run('terraform export-state terraform.tfstate')).stderr).toContain('--force');
  await project.ok('terraform export-state terraform.tfstate --force');
  const plan = await terraform.attempt('plan', '-detailed-exitcode');
  expect(plan.exitCode, plan.stdout + plan.stderr).toBe(0);
  const member = JSON.parse(project.read('terraform.tfstate')).resources.find(
    ({ module }) => module === 'module.team["gold"]',
  );
  expect(member.instances.map(({ dependencies }) => dependencies)).toEqual([['lab_thing.main'], ['lab_thing.main']]);

  // The lock file remembers what the configuration required.
  rmSync(project.path('main.tf'));
  await project.ok('destroy --yes');
  expect([world.names, far.names]).toEqual([[], []]);
});

const instance = (id, more = {}) => ({
  schema_version: 0,
  attributes: { id, input: null, output: null, triggers_replace: null },
  ...more,
});
const resource = (name, instances, more = {}) => ({
  mode: 'managed',
  type: 'terraform_data',
  name,
  provider: 'provider["terraform.io/builtin/terraform"]',
  instances,
  ...more,
});
const stateOf = (...resources) => JSON.stringify({ version: 4, resources });

test('without its configuration, a state keeps its dependencies, marks, taints and deposed objects', async () => {
  const secret = { value: 'hunter2', type: 'string' };
  const marked = {
    attributes: { id: 'c', input: secret, output: secret, triggers_replace: null },
    sensitive_attributes: [[{ type: 'get_attr', value: 'input' }]],
  };
  const state = stateOf(
    resource('a', [instance('a0')], { module: 'module.m[0]' }),
    resource('a', [instance('a1')], { module: 'module.m[1]' }),
    resource('b', [instance('b', { dependencies: ['module.m.terraform_data.a'], status: 'tainted' })], {
      module: 'module.m[1]',
    }),
    resource('c', [
      instance('old', { deposed: '1a2b3c4d' }),
      { ...marked, dependencies: ['module.m.terraform_data.a'] },
    ]),
  );
  const project = tempProject();
  expect((await project.ok('terraform import-state -', { input: state })).stderr).toContain('No configuration');
  const listed = Object.fromEntries(
    (await project.json('list')).map((one) => [one.address.replace('terraform/data/', ''), one]),
  );
  expect(listed['module.m[1].b'].dependsOn).toEqual(['terraform/data/module.m[1].a']);
  expect(listed.c).toMatchObject({
    config: { input: '(sensitive)' },
    outputs: { output: '(sensitive)' },
    retired: [{ id: 'old' }],
  });
  expect(listed.c.dependsOn).toHaveLength(2);

  const unnamed = await project.run('terraform export-state');
  expect(unnamed).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('No file is named') });
  const { resources } = (await project.ok('terraform export-state -')).json;
  expect(resources.find(({ name }) => name === 'b').instances).toMatchObject([
    { status: 'tainted', dependencies: ['module.m.terraform_data.a'] },
  ]);
  expect(resources.find(({ name }) => name === 'c').instances).toMatchObject([
    marked,
    { deposed: expect.any(String), attributes: { id: 'old' } },
  ]);

  const refused = async (text) =>
    (await project.run('terraform import-state - --json', { input: text })).json.diagnostics[0].code;
  const fresh = resource('fresh', [instance('f')]);
  const ours = resource('f', [instance('f')], {
    type: 'local_file',
    provider: 'provider["registry.terraform.io/holdfast/local"]',
  });
  const cases = ['{', '{ "version": 3 }', stateOf(fresh, resource('c', [instance('c')])), stateOf(fresh, ours)];
  expect(await Promise.all(cases.map(refused))).toEqual([
    'invalid-terraform-state',
    'invalid-terraform-state',
    'name-taken',
    'unsupported',
  ]);
  expect(await project.json('list')).toHaveLength(4);
});

test('the command shows the line of a mistake, prints outputs, and refuses what it cannot', async () => {
  const project = tempProject({
    files: { 'main.tf': 'variable "n" { type = number }\noutput "twice" {\n  value = "${var.n * 2}${var.nope}"\n}\n' },
  });
  const { code, stderr } = await project.run('apply main.tf --yes --var n=4');
  expect(code).toBe(2);
  expect(stderr).toContain('main.tf:3:26');
  expect(stderr).toContain('value = "${var.n * 2}${var.nope}"');

  project.edit('main.tf', '${var.nope}"\n}', '!"\n}\noutput "hidden" {\n  value = sensitive(1)\n}');
  expect((await project.json('validate main.tf --var n=4')).resources).toBe(2);
  await project.ok('apply main.tf --yes --var n=4');
  const [all, one, hidden] = await Promise.all(
    ['output', 'output twice --raw', 'output hidden'].map((args) => project.run(args)),
  );
  expect([all.stdout, one.stdout, hidden.code]).toEqual(['hidden = (sensitive)\ntwice = "8!"\n', '8!', 2]);
});

test("HashiCorp's provider never takes the place of ours once ours has made something", async () => {
  const project = tempProject({
    files: { 'resources/a.yaml': '{ provider: local, resource: data.env, name: a, config: { name: HOME } }' },
  });
  await project.ok('apply --yes');
  project.write('main.tf', 'terraform {\n  required_providers {\n    local = { source = "hashicorp/local" }\n  }\n}\n');
  expect((await project.run('plan main.tf --json')).json.diagnostics).toMatchObject([
    { code: 'duplicate-provider', line: 3 },
  ]);
});

test('a list, a set or a typed null in an attribute of any type is no change after an import, and keeps its type', async () => {
  const { project, terraform } = await openBoth({
    'main.tf': `
      terraform {
        required_providers {
          lab = { source = "${LAB}" }
        }
      }
      provider "lab" { folder = "world" }
      resource "lab_kinds" "k" {
        name    = "k"
        dynamic = { list = tolist(["b", "a"]), set = toset(["b", "a"]), none = tostring(null) }
      }
      output "set" { value = lab_kinds.k.dynamic.set }`,
  });
  const world = new World(project.path('world'));
  await terraform.run('apply', '-auto-approve');
  await project.ok('terraform import-state terraform.tfstate');
  expect((await project.json('plan')).changes).toEqual([]);

  project.edit('main.tf', 'tolist(["b", "a"])', 'tolist(["a", "b"])');
  await project.ok('apply --yes');
  expect(JSON.stringify(world.find('k').dynamic)).toContain('"list":["a","b"]');
  expect(world.find('k').dynamic.type).toEqual([
    'object',
    { list: ['list', 'string'], set: ['set', 'string'], none: 'string' },
  ]);
  expect((await project.json('output')).set).toMatchObject({ type: ['set', 'string'], value: ['a', 'b'] });
});
