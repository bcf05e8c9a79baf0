// Kills the command, the worker and the server in mid-run, and checks the world. docs/reliability.md has the method.
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Lane } from './chaos/lane.mjs';
import { Project } from './chaos/project.mjs';
import { Tally } from './chaos/tally.mjs';
import { ensurePackages, run } from './lib/project.mjs';

const USAGE = 'Usage: npm run chaos -- [--kills 200] [--seed S] [--lanes 6] [--ignore-keys] [--no-build]';

function readOptions() {
  const { values } = parseArgs({
    options: {
      kills: { type: 'string', default: '200' },
      seed: { type: 'string', default: String(randomInt(1_000_000)) },
      lanes: { type: 'string', default: '6' },
      'ignore-keys': { type: 'boolean' },
      'no-build': { type: 'boolean' },
    },
  });
  for (const name of ['kills', 'lanes']) {
    if (!/^[1-9]\d*$/.test(values[name])) throw new Error(`--${name} takes a whole number above 0.`);
  }
  return { ...values, kills: Number(values.kills), lanes: Math.min(values.lanes, values.kills) };
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${error.message}\n${USAGE}`);
  process.exit(2);
}

if (!options['no-build']) {
  ensurePackages();
  for (const script of ['build.mjs', 'install-temporal.mjs']) run(process.execPath, [join('scripts', script)]);
}

const tally = new Tally(options.kills, ({ victim, operation }, count) =>
  console.error(`${count}/${options.kills} killed the ${victim} (${operation})`),
);

const projects = await Promise.all(
  Array.from({ length: options.lanes }, () => Project.create({ ignoreKeys: options['ignore-keys'] })),
);

async function runLane(project, number) {
  const faults = await new Lane(project, tally, `${options.seed}/${number}`)
    .run()
    .catch((error) => [{ kind: 'error', message: error.stack }]);
  tally.faults.push(...faults);
  if (faults.length > 0) console.error(`Lane ${number} failed. See ${join(project.folder, 'transcript.log')}`);
  await project.close({ keep: faults.length > 0 });
}

console.log(`Seed ${options.seed}, ${options.kills} kills, ${options.lanes} lanes.`);
const stopped = Promise.race(['SIGINT', 'SIGTERM'].map((signal) => once(process, signal)));
const lanes = Promise.all(projects.map((project, index) => runLane(project, index + 1)));
if (await Promise.race([stopped.then(() => true), lanes.then(() => false)])) {
  await Promise.all(projects.map((project) => project.close()));
  process.exit(130);
}
console.log(`\n${tally.summary()}\nTook ${Math.round(process.uptime())} s.`);
if (tally.faults.length > 0) process.exitCode = 1;
