import { expect, test } from 'vitest';
import { builtProvider } from './served.js';

const lab = builtProvider('lab', './lab.ts', 'test/fixtures/served');

async function open(config: string, variables?: Record<string, string>) {
  const tf = await lab.open(variables);
  tf.write('main.tf', config);
  tf.write('calls');
  return {
    ...tf,
    object: (id: string) => JSON.parse(tf.read(`world/${id}.json`)),
    /** Those since it was last asked. */
    calls() {
      const lines = tf.read('calls').split('\n').filter(Boolean);
      tf.write('calls');
      return lines;
    },
  };
}

test('every kind of field arrives as the schema says, and a second plan is empty', async () => {
  const tf = await open(
    `provider "lab" { alias_ = "me" }
     resource "terraform_data" "later" { input = 443 }
     resource "lab_box" "a" {
       name    = "Alpha"
       ratio   = 0.1
       size    = "four"
       token   = "hunter2hunter2"
       limits  = { key = "opensesame" }
       rules   = [{ port = 80 }, { port = terraform_data.later.output, protocol = "udp" }]
       ruleSet = [{ port = 2 }, { port = 2, protocol = "tcp" }]
       by_name = { "a.b" = { port = 1 } }
       tags    = ["z", "a"]
       matrix  = [[{ port = 3, protocol = null }]]
       extra   = { list = tolist([1, 2]), mixed = ["x", true, null] }
     }
     resource "lab_lid" "a" { box = lab_box.a }
     resource "lab_crate" "all" {
       count = 2
       name  = "c\${count.index}"
     }
     resource "lab_label" "a" {
       kind   = "square"
       side   = 3
       crates = lab_crate.all
     }
     data "lab_where" "here" {}
     output "rules" { value = provider::lab::describe(",", { port = 1 }, { port = 2, protocol = "udp" }) }`,
    { LAB_REGION: 'us', LAB_STAGE: 'prod', TF_LOG_PROVIDER: 'info', TF_LOG_PATH: 'log' },
  );
  const planned = await tf.terraform.run('plan', '-out=plan');
  expect(planned.text).toMatch(/count_ = 1 .* label = \(known after apply\) .* url = "lab:\/\/alpha"/);
  expect(planned.text).not.toMatch(/hunter2|opensesame/);
  await tf.run('apply', 'plan');

  const tcp = (port: number) => ({ port, protocol: 'tcp' });
  const extra = { list: [1, 2], mixed: ['x', true, null] };
  expect(tf.object('us-alpha')).toEqual({
    name: 'alpha',
    count: 1,
    ratio: 0.1,
    stage: 'prod',
    size: 4,
    note: null,
    token: 'hunter2hunter2',
    limits: { cpu: 2, key: 'opensesame' },
    rules: [tcp(80), { port: 443, protocol: 'udp' }],
    ruleSet: [tcp(2), tcp(2)],
    by_name: { 'a.b': tcp(1) },
    tags: ['a', 'z'],
    matrix: [[tcp(3)]],
    extra,
  });
  expect(tf.instance('lab_box.a').attributes).toMatchObject({
    name: 'Alpha',
    stage: 'prod',
    limits: { cpu: 2 },
    ports: [{ port: 80, open: null }, { port: 443 }],
    echo: { value: extra },
  });
  // The attribute shows the argument, and the dependent still gets the output of that name.
  expect(tf.instance('lab_lid.a').attributes).toMatchObject({ on: 'us-alpha', count_: 1 });
  expect(tf.instance('lab_label.a').attributes).toMatchObject({ radius: null, on: ['crate-c0', 'crate-c1'] });
  expect(tf.instance('data.lab_where.here').attributes).toMatchObject({ prefix: 'in', text: 'in us as me' });
  expect(tf.state().outputs.rules.value).toEqual({ text: 'tcp/1,udp/2', ports: [1, 2] });
  expect(tf.read('log')).toContain('Using (sensitive)');
  expect(await tf.plan()).toEqual({});
});

test('what changes decides between no call, an update and a replacement', async () => {
  const tf = await open(
    `resource "lab_box" "a" {
       name = "Alpha"
       lifecycle { ignore_changes = [tags] }
       tags = ["ours"]
     }
     resource "lab_lid" "a" { box = lab_box.a }`,
  );
  await tf.apply();
  expect(tf.calls()).toEqual(['create eu-alpha']);

  tf.write('world/eu-alpha.json', JSON.stringify({ ...tf.object('eu-alpha'), tags: ['theirs'] }));
  tf.edit('"Alpha"', '"ALPHA"');
  await tf.apply();
  expect(tf.calls()).toEqual([]);

  tf.edit('"ALPHA"', '"ALPHA"\ncount_ = 2');
  expect(await tf.apply()).toEqual({ 'lab_box.a': 'update', 'lab_lid.a': 'update' });
  expect(tf.object('eu-alpha')).toMatchObject({ count: 2, tags: ['theirs'] });
  expect(tf.instance('lab_lid.a').attributes.count_).toBe(2);

  tf.edit('count_ = 2', 'count_ = 13');
  expect(await tf.run('apply')).toMatchObject({
    changes: { 'lab_box.a': 'replace', 'lab_lid.a': 'replace' },
    warnings: expect.arrayContaining(['Thirteen is unlucky.']),
  });
  expect(tf.calls()).toEqual(['update eu-alpha', 'delete lid of eu-alpha', 'delete eu-alpha', 'create eu-alpha']);
});

test('a replacement that comes first does not lose its object to the delete', async () => {
  const tf = await open(`resource "lab_box" "a" {
    name = "alpha"
    zone = "a"
    lifecycle { create_before_destroy = true }
  }`);
  await tf.apply();
  await tf.apply('-replace=lab_box.a');
  expect(tf.list('world')).toEqual(['eu-alpha.json']);

  tf.edit('zone = "a"', 'zone = "b"');
  expect((await tf.attempt('plan')).errors).toMatchObject([
    { summary: 'zone cannot be changed.', detail: expect.stringContaining('terraform taint') },
  ]);
});

test('mistakes are reported together, each at its line', async () => {
  const tf = await open(`provider "lab" { region = "mars" }
    output "a" { value = provider::lab::describe("", { port = 1 }) }
    output "b" { value = provider::lab::describe(",") }`);
  const found = async () => {
    const { diagnostics } = JSON.parse((await tf.terraform.attempt('validate', '-json')).stdout);
    const errors = diagnostics.filter(({ severity }) => severity === 'error');
    return errors.map(({ range, summary, detail }) => `${range.start.line}: ${summary} ${detail}`).sort();
  };
  // Terraform checks the block of a provider only if something uses it.
  tf.write('more.tf', 'data "lab_where" "here" {}');
  expect(await found()).toEqual([
    expect.stringMatching(/^1: region is not valid/),
    expect.stringMatching(/^2: .*"arg1" parameter: it is not valid/),
    expect.stringMatching(/^3: .*There are no rules/),
  ]);

  tf.write(
    'main.tf',
    `resource "lab_box" "a" {
       name   = "a"
       count_ = 1.5
       rules = [
         { port = 1 },
         { port = 70000 },
       ]
       ratio = 1 / 3
     }
     resource "lab_box" "b" {
       name  = "beta"
       ratio = 2
     }
     resource "lab_lid" "c" { box = "beta" }`,
  );
  expect(await found()).toEqual([
    expect.stringMatching(/^10: .*ratio must not exceed count/),
    expect.stringMatching(/^14: box takes a whole lab\/box.*Code: wrong-dependency/s),
    expect.stringMatching(/^2: name is not valid/),
    expect.stringMatching(/^3: count must be a whole number/),
    expect.stringMatching(/^[46]: rules\[1\]\.port is not valid/),
    expect.stringMatching(/^8: ratio .*Round it/s),
  ]);
});

test('a create that fails leaves nothing untracked, though Terraform withholds the private state', async () => {
  const tf = await open('resource "lab_crate" "a" {\nname = "one"\nsecret = "hunter2hunter2"\n}');
  tf.write('fail-early');
  expect((await tf.attempt('apply')).errors).toMatchObject([{ summary: 'It failed early.' }]);
  expect(tf.instance('lab_crate.a').status).toBe('tainted');
  expect(tf.calls()).toEqual(['create eu-one']);

  tf.remove('fail-early');
  tf.write('fail');
  tf.edit('"one"', '"two"');
  expect((await tf.attempt('apply')).errors).toMatchObject([{ summary: 'It failed with (sensitive).' }]);
  expect(tf.calls()).toEqual(['delete eu-one', 'create eu-two']);

  tf.remove('fail');
  tf.edit('"two"', '"three"');
  await tf.apply();
  expect(tf.calls()).toEqual(['delete eu-two', 'delete crate-two', 'create eu-three']);
  expect(tf.list('world')).toEqual(['crate-three.json', 'eu-three.json']);
  expect(tf.instance('lab_crate.a').attributes.attempts).toBe(2);
});

test('an owner keeps its subresources through failures, and through the loss of its own object', async () => {
  const tf = await open('resource "lab_crate" "a" {\nname = "one"\n}');
  await tf.apply();
  tf.remove('world/crate-one.json');
  expect(await tf.apply()).toEqual({ 'lab_crate.a': 'update' });
  expect(tf.calls()).toEqual(['create eu-one']);
  expect(tf.list('world')).toEqual(['crate-one.json', 'eu-one.json']);

  tf.write('fail');
  tf.edit('"one"', '"one"\nrevision = 2');
  expect((await tf.attempt('apply')).errors).toMatchObject([{ summary: 'The update failed.' }]);
  expect(tf.instance('lab_crate.a').attributes.revision).toBe(1);

  tf.write('stuck');
  expect((await tf.attempt('destroy')).errors).toMatchObject([{ summary: 'The delete failed.' }]);
  tf.remove('stuck');
  await tf.run('destroy');
  expect(tf.calls()).toEqual(['update crate-one from 1', 'delete eu-one', 'delete crate-one']);
});

test('a state of an earlier version is migrated', async () => {
  const tf = await open('resource "lab_disk" "a" { size_gb = 2 }');
  await tf.apply();
  const second = await open('resource "lab_disk" "a" { size_mb = 2000 }', { LAB_VERSION: '2' });
  second.write('terraform.tfstate', tf.read('terraform.tfstate'));
  // With no read, only the attributes are upgraded.
  expect(await second.plan('-refresh=false')).toEqual({});
  expect(await second.apply()).toEqual({});
  expect(second.instance('lab_disk.a')).toMatchObject({ schema_version: 2, attributes: { device: '/dev/one' } });

  await second.run('destroy');
  expect(second.calls()).toEqual(['delete /dev/one of 2000']);
});
