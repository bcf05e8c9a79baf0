import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from '../../scripts/lib/project.mjs';
import { measure } from '../measure.mjs';

const TERRAFORM = join(root, '.cache/terraform/bin/terraform');

export function install() {
  run(process.execPath, ['scripts/install-terraform.mjs']);
}

function block({ name, uses, payload, waitMs }) {
  const parent = uses.map((other) => `, parent = terraform_data.${other}.id`).join('');
  const wait = waitMs ? `  provisioner "local-exec" { command = "sleep ${waitMs / 1000}" }\n` : '';
  return `resource "terraform_data" "${name}" {\n  input = { payload = "${payload}"${parent} }\n${wait}}\n`;
}

export function open(cwd, { parallelism = 10 } = {}) {
  writeFileSync(join(cwd, '.terraformrc'), '');
  const env = { CHECKPOINT_DISABLE: '1', TF_CLI_CONFIG_FILE: join(cwd, '.terraformrc'), TF_INPUT: '0' };
  const terraform = (args, expected) =>
    measure([TERRAFORM, ...args.split(' '), '-no-color', `-parallelism=${parallelism}`], { cwd, env, expected });
  return {
    declare: (graph) => writeFileSync(join(cwd, 'main.tf'), graph.map(block).join('')),
    create: (count) => terraform('apply -auto-approve', new RegExp(`\\b${count} added`)),
    unchanged: () => terraform('apply -auto-approve', /No changes/),
    plan: () => terraform('plan', /No changes/),
    change: () => terraform('apply -auto-approve', /\b1 changed/),
    destroy: (count) => terraform('destroy -auto-approve', new RegExp(`\\b${count} destroyed`)),
  };
}
