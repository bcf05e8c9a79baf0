import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from '../../scripts/lib/project.mjs';
import { measure } from '../measure.mjs';

const FOLDER = join(root, '.cache/alchemy');

export function install() {
  if (existsSync(join(FOLDER, 'node_modules/.package-lock.json'))) return;
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, 'package.json'), '{}');
  run('npm', ['install', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error', 'alchemy@0.94'], {
    cwd: FOLDER,
  });
}

const PROGRAM = `
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import alchemy, { Resource } from 'alchemy';

const calls = { create: 0, update: 0, delete: 0 };
process.on('exit', () => console.log(JSON.stringify(calls)));
const Thing = Resource('bench::Thing', async function (id, { waitMs }) {
  calls[this.phase]++;
  if (this.phase === 'delete') return this.destroy();
  if (waitMs > 0) await sleep(waitMs);
  return { id };
});

const app = await alchemy('bench', { stage: 'bench', phase: process.argv[2], quiet: true, noTrack: true });
const made = new Map();
for (const { name, uses, payload, waitMs } of JSON.parse(readFileSync('graph.json', 'utf8'))) {
  made.set(name, Promise.resolve(made.get(uses[0])).then((parent) => Thing(name, { payload, waitMs, parent: parent?.id })));
}
await Promise.all(made.values());
await app.finalize();
`;

export function open(cwd) {
  symlinkSync(join(FOLDER, 'node_modules'), join(cwd, 'node_modules'));
  writeFileSync(join(cwd, 'main.mjs'), PROGRAM);
  const env = { DO_NOT_TRACK: '1', ALCHEMY_TELEMETRY_DISABLED: '1', ALCHEMY_CI_STATE_STORE_CHECK: 'false', HOME: cwd };
  function alchemy(phase, calls) {
    const expected = new RegExp(JSON.stringify({ create: 0, update: 0, delete: 0, ...calls }));
    return measure([process.execPath, 'main.mjs', phase], { cwd, env, expected });
  }
  return {
    declare: (graph) => writeFileSync(join(cwd, 'graph.json'), JSON.stringify(graph)),
    create: (count) => alchemy('up', { create: count }),
    unchanged: () => alchemy('up', {}),
    change: () => alchemy('up', { update: 1 }),
    destroy: (count) => alchemy('destroy', { delete: count }),
  };
}
