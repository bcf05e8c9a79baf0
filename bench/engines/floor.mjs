// Bare Temporal: a root workflow whose children each run one empty activity, on a server tuned as ours is.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/lib/project.mjs';
import { measure } from '../measure.mjs';

const BUNDLE = join(root, '.cache/floor-bundle.js');

export async function install() {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const workflowsPath = join(import.meta.dirname, 'floor-workflows.mjs');
  writeFileSync(BUNDLE, (await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') })).code);
}

export function open(cwd) {
  const script = join(import.meta.dirname, 'floor-process.mjs');
  return {
    async create(count) {
      const expected = new RegExp(`^${count} children`, 'm');
      const result = await measure([process.execPath, script, BUNDLE, String(count)], { cwd, expected });
      return { ...result, server: JSON.parse(readFileSync(join(cwd, 'memory.json'), 'utf8')).server };
    },
  };
}
