// From a fresh clone to an applied example.
import { join } from 'node:path';
import { ensurePackages, root, run } from './lib/project.mjs';

function holdfast(...args) {
  console.error(`\n$ holdfast ${args.join(' ')}`);
  run(process.execPath, [join(root, 'dist/src/cli/main.js'), ...args], { cwd: join(root, 'examples/quickstart') });
}

ensurePackages();
run(process.execPath, ['scripts/build.mjs']);
holdfast('apply', '--yes');
holdfast('list', '--outputs');
holdfast('ui');
