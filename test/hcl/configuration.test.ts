import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { ProviderError } from '../../src/sdk/index.js';
import { useProjects } from './lab.js';

const openProject = useProjects();

test('a root module has the files that Terraform reads, even those named like backups', async () => {
  const project = await openProject();
  const read = ['#a.tf', 'a.bak.tf', 'a.orig.tf', 'a_LOCAL_1.tf', '~a.tf'];
  const files = Object.fromEntries([
    ...read.map((name, index) => [name, `resource "zoo_pen" "p${index}" { name = "${name}" }`]),
    ...['.a.tf', 'a.tf~', '#a.tf#', 'a.tf.bak'].map((name) => [name, '{']),
  ]);
  expect(Object.values(await project.configs(files)).map(({ name }) => name)).toEqual(read);
});

test('nested and dynamic blocks take the form that the schema has, in either syntax', async () => {
  const project = await openProject();
  const native = await project.configs(`
    locals { sides = { east = ["pin"], west = [] } }
    resource "zoo_pen" "a" {
      name = "a-\${terraform.workspace}"
      note = null
      gate { side = "north" }
      dynamic "gate" {
        for_each = local.sides
        iterator = side
        content {
          side = side.key
          dynamic "lock" {
            for_each = side.value
            content { kind = "\${side.key}-\${lock.value}" }
          }
        }
      }
      roof { colour = "red" }
      feed "hay" { kilos = 2 }
      dynamic "feed" {
        for_each = ["oats"]
        labels   = [feed.value]
        content { kilos = feed.key }
      }
    }`);
  expect(native).toEqual({
    'zoo/pen/a': {
      name: 'a-default',
      size: 1,
      gate: [{ side: 'north' }, { side: 'east', lock: [{ kind: 'east-pin' }] }, { side: 'west', lock: [] }],
      roof: { colour: 'red' },
      feed: { hay: { kilos: 2 }, oats: { kilos: 0 } },
    },
  });

  const lock = { for_each: '${side.value}', content: { kind: '${side.key}-${lock.value}' } };
  const pen = {
    '//': 'A comment.',
    name: '${var.name}-default',
    gate: { side: 'north' },
    dynamic: {
      gate: { for_each: '${local.sides}', iterator: 'side', content: { side: '${side.key}', dynamic: { lock } } },
    },
    roof: { colour: 'red' },
    feed: { hay: { kilos: 2 }, oats: { kilos: '${1 - 1}' } },
    lifecycle: { ignore_changes: ['tags["a"]'] },
  };
  const json = {
    variable: { name: { type: 'string', default: 'a', description: '${not a template' } },
    locals: [{ sides: { east: ['pin'], west: [] } }],
    resource: { zoo_pen: { a: pen } },
  };
  expect(await project.configs({ 'j/main.tf.json': JSON.stringify(json) }, { paths: ['j'] })).toEqual(native);
});

test("variables come from each source in Terraform's order, and take their types", async () => {
  const project = await openProject();
  const names = ['a', 'b', 'c', 'd', 'e', 'f'];
  const set = (from, value) =>
    names
      .slice(from)
      .map((name) => `${name} = "${value}"\n`)
      .join('');
  const files = {
    'main.tf': `${names.map((name) => `variable "${name}" { default = "default" }`).join('\n')}
      variable "typed" { type = list(object({ n = number, on = optional(bool, true) })) }
      variable "never_null" {
        default  = "kept"
        nullable = false
      }
      variable "secret" { sensitive = true }
      resource "terraform_data" "all" { input = join(" ", [${names.map((name) => `var.${name}`)}, jsonencode(var.typed), var.never_null]) }
      resource "terraform_data" "hidden" { input = { open = 1, shut = "x\${var.secret}" } }`,
    'terraform.tfvars': `${set(2, 'tfvars')}never_null = null\nstray = 1\n`,
    'x.auto.tfvars.json': JSON.stringify({ d: 'auto', e: 'auto', f: 'auto' }),
    'given.tfvars': set(4, 'file'),
  };
  const options = {
    env: { TF_VAR_b: 'env', TF_VAR_c: 'env', TF_VAR_secret: 'hunter2' },
    varFiles: ['given.tfvars'],
    vars: ['f=a=b', 'typed=[{n = "1"}]'],
  };
  expect(await project.configs(files, options)).toEqual({
    'terraform/data/all': { input: 'default env tfvars auto file a=b [{"n":1,"on":true}] kept' },
    'terraform/data/hidden': { input: { open: 1, shut: '(sensitive)' } },
  });
  expect((await project.plan(files, options)).warnings).toEqual([
    { address: 'terraform.tfvars:6:1', message: expect.stringContaining('"stray"') },
  ]);
  expect(await project.mistakes(files, { ...options, vars: ['typed=[{n = "hunter2"}]'] })).toEqual([
    expect.stringMatching(/^--var typed wrong-type .*\[0\].n: a number is required(?!.*hunter2)/),
  ]);
  expect(await project.mistakes(files, { vars: ['typd=1'] })).toEqual([
    expect.stringContaining('invalid-variable --var sets "typd"'),
  ]);
});

test('lifecycle and depends_on become ours, through modules too', async () => {
  const project = await openProject();
  const { records } = await project.draft({
    'main.tf': `
      resource "zoo_pen" "first" {
        count = 2
        name  = "first\${count.index}"
        lifecycle {
          prevent_destroy       = true
          create_before_destroy = true
          ignore_changes        = [tags["Name"], size, id]
        }
      }
      module "m" {
        source     = "./m"
        for_each   = toset(["x"])
        depends_on = [zoo_pen.first]
      }
      resource "zoo_pen" "reads" { name = module.m["x"].path }
      resource "zoo_pen" "last" {
        name       = "last"
        depends_on = [module.m]
      }`,
    'm/main.tf':
      'resource "terraform_data" "inner" {}\noutput "path" {\nvalue = path.module\ndepends_on = [terraform_data.inner]\n}',
  });
  const inner = 'terraform/data/module.m["x"].inner';
  const declarations = Object.fromEntries(records.map(({ address, declaration }) => [address, declaration]));
  expect(declarations['zoo/pen/first[1]'].lifecycle).toEqual({
    protect: true,
    replace: 'create-first',
    ignore: [['tags', 'Name'], ['size']],
  });
  expect(declarations[inner].dependsOn).toEqual(['zoo/pen/first[0]', 'zoo/pen/first[1]']);
  expect(declarations['zoo/pen/reads']).toMatchObject({ config: { entries: { name: 'm' } }, dependsOn: [inner] });
  expect(declarations['zoo/pen/last'].dependsOn).toEqual([inner]);
});

test('create_before_destroy holds for what the resource needs', async () => {
  const project = await openProject();
  const text = (version) => `
    resource "terraform_data" "image" { triggers_replace = ${version} }
    resource "terraform_data" "apart" { triggers_replace = ${version} }
    resource "terraform_data" "server" {
      triggers_replace = terraform_data.image.id
      lifecycle { create_before_destroy = true }
    }`;
  await project.apply(text(1));
  const { changes } = await project.plan(text(2));
  expect(Object.fromEntries(changes.map(({ address, order }) => [address, order]))).toEqual({
    'terraform/data/image': 'create-first',
    'terraform/data/server': 'create-first',
    'terraform/data/apart': 'delete-first',
  });
});

test('a removed block does not delete what YAML declares, and a move that was forgotten can follow', async () => {
  const project = await openProject();
  const pen = (label) => `resource "zoo_pen" "${label}" { name = "a" }\n`;
  await project.apply(pen('a'));
  const yaml = {
    'main.tf': 'removed { from = zoo_pen.a }',
    'a.yaml': '{ provider: zoo, resource: pen, name: a, config: { name: a } }',
  };
  expect(await project.mistakes(yaml)).toEqual([expect.stringMatching(/^a.yaml:.* a removed block names it/)]);

  project.world.pens.set = () => {
    throw new ProviderError('The name is taken.', { retryable: false });
  };
  await project.apply({ 'main.tf': pen('b'), 'a.yaml': '[]' }).catch(() => undefined);
  expect((await project.get('zoo/pen/b')).state).toBe('failed');
  const plan = await project.plan(`${pen('b')}moved {\nfrom = zoo_pen.a\nto = zoo_pen.b\n}`, { prune: true });
  expect([plan.moves, plan.changes]).toEqual([[{ from: 'zoo/pen/a', to: 'zoo/pen/b' }], []]);
});

test('two modules may feed each other, and a backend is only a warning', async () => {
  const project = await openProject();
  const call = (name, other) => `module "${name}" {\nsource = "./m"\nheard = module.${other}.said\n}\n`;
  const { changes, warnings } = await project.plan({
    'main.tf': `terraform {\nbackend "s3" { bucket = "b" }\n}\n${call('a', 'b')}${call('b', 'a')}`,
    'm/main.tf':
      'variable "heard" {}\noutput "said" { value = "hi" }\nresource "terraform_data" "x" { input = var.heard }',
  });
  expect(changes).toHaveLength(2);
  expect(warnings).toEqual([{ address: 'main.tf:2:1', message: expect.stringContaining('import-state') }]);
});

test('an instance depends on the one instance that it reads, so that many stay in proportion', async () => {
  const project = await openProject();
  const { records } = await project.draft(`
    resource "zoo_pen" "a" {
      for_each = toset(flatten([for i in range(2) : formatlist("%d-%d", i, range(250))]))
      name     = each.key
    }
    locals { ids = { for name, pen in zoo_pen.a : name => pen.id } }
    resource "zoo_pen" "b" {
      for_each = zoo_pen.a
      name     = upper(lookup(local.ids, each.key, ""))
      note     = each.value.label
    }`);
  expect(records).toHaveLength(1000);
  expect(Math.max(...records.map(({ declaration }) => JSON.stringify(declaration).length))).toBeLessThan(500);
});

test('YAML reaches the same functions, also those that read the machine', async () => {
  const project = await openProject();
  const input = `
    - { $fn: cidrsubnet, args: [10.0.0.0/16, 8, 2] }
    - { $fn: upper, args: [1.10] }
    - { $fn: filemd5, args: [t.tftpl] }
    - { $fn: templatefile, args: [t.tftpl, { v: { $fn: zoo/shout, args: [hi] } }] }`;
  const files = {
    'y/a.yaml': `provider: terraform\nresource: data\nname: a\nconfig:\n  input:${input}`,
    'y/t.tftpl': '${upper(v)}',
  };
  const digest = createHash('md5').update(files['y/t.tftpl']).digest('hex');
  expect(await project.configs(files)).toEqual({
    'terraform/data/a': { input: ['10.0.2.0/24', '1.10', digest, 'HI!'] },
  });
  files['y/a.yaml'] +=
    '\n    - { $fn: uper, args: [a] }\n    - { $fn: file, args: [nope] }\n    - { $fn: element, args: [[], 0] }';
  expect((await project.mistakes(files)).map((one) => one.split(' ', 2).join(' '))).toEqual([
    'y/a.yaml:10:7 unknown-function',
    'y/a.yaml:11:7 function-failed',
    'y/a.yaml:12:7 function-failed',
  ]);
});

test('a function that reads the machine is called however YAML spells its name', async () => {
  const manifest =
    'provider: terraform\nresource: data\nname: a\nconfig:\n  input:\n    $fn: # Read it\n      file\n    args: [t.txt]';
  const configs = await (await openProject()).configs({ 'a.yaml': manifest, 't.txt': 'kept\x1a' });
  expect(configs).toEqual({ 'terraform/data/a': { input: 'kept\x1a' } });
});

test('a reserved name has its underscore in blocks and in ignore_changes too', async () => {
  const { records } = await (
    await openProject()
  ).draft(`
    resource "zoo_road" "a" {
      count_ = 2
      connection_ { to = "gate" }
      dynamic "connection_" {
        for_each = ["pond"]
        content { to = connection_.value }
      }
      lifecycle { ignore_changes = [count_, connection_[0].to] }
    }`);
  const { config, lifecycle } = records.find(({ address }) => address === 'zoo/road/a').declaration;
  expect(config).toMatchObject({
    entries: { count: 2, connection: [{ entries: { to: 'gate' } }, { entries: { to: 'pond' } }] },
  });
  expect(lifecycle.ignore).toEqual([['count'], ['connection', 0, 'to']]);
});

test('the alias "default" does not lend its settings to a resource that names no provider', async () => {
  const project = await openProject();
  const text = (line) =>
    `provider "zoo" {\nalias = "default"\nsite = "far"\n}\nresource "zoo_pen" "a" {\nname = "a"\n${line}\n}`;
  expect(await project.mistakes(text(''))).toEqual([expect.stringContaining('main.tf:5:1 invalid-block')]);
  expect(await project.configs(text('provider = zoo.default'))).toMatchObject({ 'zoo/pen/a': { name: 'a' } });
});

describe('a mistake is refused at its place', () => {
  const data = (body) => `resource "terraform_data" "x" {\n${body}\n}\n`;
  const moved = (from) => `moved {\nfrom = terraform_data.${from}\nto = terraform_data.x\n}\n`;
  const chain = Array.from({ length: 400 }, (_, index) => `l${index} = local.l${index + 1}`).join('\n');

  test('in each of these', async () => {
    const project = await openProject();
    const cases = [
      [data('input = [1,'), '3:1 syntax-error'],
      [data('input = 1 + "a"'), '2:9 wrong-type'],
      [data('input = var.nope'), '2:9 undefined-name "var.nope"'],
      [data('count = 0\ninput = [for x in [] : local.nope]'), '3:24 undefined-name "local.nope"'],
      [data('input = each.key'), '2:9 undefined-name "each"'],
      [data('input = blue'), '2:9 undefined-name "blue"'],
      [data('input = try(uper("a"), 1)'), '2:13 unknown-function There is no function "uper"'],
      [data('input = provider::zoo::shout("")'), '2:9 function-failed .*nothing to shout'],
      [data('count = 0\ninput = try(provider::zoo::nope(), 1)'), '3:13 unknown-function'],
      [data('count = 0\nimput = 1'), '3:1 unknown-field'],
      [data('input = terraform_data.x.id'), '2:9 cycle'],
      [data('count = length(terraform_data.x)'), '2:16 cycle'],
      [`${data('')}output "o" { value = terraform_data.x.nope }`, '4:22 wrong-type .*"nope"'],
      ['locals {\na = local.b\nb = local.a\n}', '3:5 cycle .*local.a -> local.b -> local.a'],
      [`locals {\n${chain}\nl400 = 1\n}`, '\\d+:\\d+ too-complex'],
      [data('count = -1'), '2:9 invalid-value count'],
      [data('count = 1e9'), '2:9 too-many-resources'],
      [data('count = 1\nfor_each = {}'), '3:12 invalid-block'],
      [data('for_each = ["a"]'), '2:12 invalid-value for_each takes a map or a set'],
      [data('for_each = toset([1])'), '2:12 invalid-value'],
      [data('for_each = toset([sensitive("hunter2")])'), '2:12 invalid-value for_each is sensitive'],
      [data('for_each = toset([format("%0300d", 1)])'), '1:1 invalid-name'],
      [data('provider = terraform.nope'), '1:1 invalid-block .*"terraform.nope"'],
      [data('lifecycle { ignore_changes = [nope] }'), '2:31 unknown-field'],
      [data('lifecycle { prevent_destroy = var.x }'), '2:31 invalid-block'],
      [data('provisioner "local-exec" { command = "true" }'), '2:1 unsupported .*provisioners'],
      [data('lifecycle { replace_triggered_by = [] }'), '2:13 unsupported .*replace_triggered_by'],
      [`resource "terraform_data" "y" {}\n${data('input = file(terraform_data.y.id)')}`, '3:9 unsupported file'],
      ['module "m" { source = "terraform-aws-modules/vpc/aws" }', '1:23 unsupported .*remote modules'],
      ['module "m" { source = "./" }', '1:23 invalid-block This module calls itself'],
      ['module "m" { source = "./nope" }', '1:23 invalid-block'],
      ['check "c" {}', '1:1 unsupported .*check blocks'],
      ['resorce "a" "b" {}', '1:1 unknown-field'],
      ['resource "zoo_pen" {}', '1:1 invalid-block'],
      ['resource "zoo_pan" "a" {}', '1:1 unknown-type'],
      ['resource "nope_thing" "a" {}', '1:1 unknown-provider'],
      ['resource "zoo_pen" "a" {\nname = "a"\ngate { side = [] }\n}', '3:15 '],
      [data('') + data(''), '4:1 duplicate-address'],
      ['variable "v" {}', '1:1 invalid-variable'],
      ['variable "v" { type = "string" }', '1:23 invalid-type'],
      [
        'variable "v" {\ndefault = 0\nvalidation {\ncondition = var.v > 0\nerror_message = "Not ${var.v}."\n}\n}',
        '4:13 condition-failed Not 0.',
      ],
      [
        'variable "v" {\ndefault = "hunter2"\nsensitive = true\nvalidation {\ncondition = var.v == ""\nerror_message = var.v\n}\n}',
        '5:13 condition-failed .*not shown',
      ],
      [`${data('')}moved {\nfrom = terraform_data.x\nto = terraform_data.y\n}`, '5:8 invalid-move'],
      [`${data('')}${moved('a')}${moved('b')}`, '9:8 invalid-move .*so is something else'],
      [`${data('')}removed { from = terraform_data.x }`, '4:18 invalid-block'],
      [`${data('count = 0')}import {\nto = terraform_data.x[0]\nid = "a"\n}`, '5:6 invalid-block'],
    ];
    for (const [text, expected] of cases) {
      const mistakes = await project.mistakes(text).catch(() => ['not refused']);
      expect.soft(mistakes, text.slice(0, 200)).toEqual([expect.stringMatching(new RegExp(`^main.tf:${expected}`))]);
      expect(mistakes.join()).not.toContain('hunter2');
    }
  });

  test('and all are reported together, each once', async () => {
    const project = await openProject();
    const mistakes = await project.mistakes({
      'main.tf': `module "m" {\nsource = "./m"\ncount = 3\nextra = 1\n}\nlocals { bad = upper([]) }\n${data('input = local.bad')}`,
      'm/main.tf': `variable "needed" {}\n${data('input = var.needed\ntriggers_replace = 1 / "x"')}`,
    });
    expect(mistakes.map((one) => one.split(' ', 2).join(' '))).toEqual([
      'm/main.tf:4:20 wrong-type',
      'main.tf:1:1 missing-field',
      'main.tf:4:1 unknown-field',
      'main.tf:6:16 function-failed',
    ]);
  });

  test('and no file is passed over in silence', async () => {
    const project = await openProject();
    expect(await project.mistakes({ 'deep/er/main.tf': '' }, { paths: ['deep'] })).toEqual([
      expect.stringContaining('nested-configuration'),
    ]);
    expect(await project.mistakes({ 'override.tf': '' })).toEqual([expect.stringContaining('override files')]);
  });

  test('nor a file for OpenTofu alone', async () => {
    const project = await openProject();
    expect(await project.mistakes({ 'main.tf': '', 'main.tofu': '', 'db.tofu': '' })).toEqual([
      expect.stringMatching(/^db.tofu unsupported/),
    ]);
  });

  test('and another workspace is not taken for the default', async () => {
    const project = await openProject();
    const [text, refused] = [
      data('input = try(terraform.workspace, "")'),
      [expect.stringMatching(/^main.tf:2:13 unsupported .*"prod"/)],
    ];
    expect(await project.mistakes(text, { env: { TF_WORKSPACE: 'prod' } })).toEqual(refused);
    expect(await project.mistakes({ 'main.tf': text, '.terraform/environment': 'prod' })).toEqual(refused);
  });
});
