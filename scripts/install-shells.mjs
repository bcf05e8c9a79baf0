// Installs the shells that completion is tested in, through apt, where that needs no password.
import { spawnSync } from 'node:child_process';
import { aptInstall } from './lib/apt.mjs';

const missing = () => ['bash', 'zsh', 'fish'].filter((shell) => spawnSync(shell, ['--version']).status !== 0);

if (missing().length > 0) aptInstall(missing());
if (missing().length > 0) {
  console.error(`The tests of completion need these shells. On Debian: sudo apt-get install ${missing().join(' ')}`);
  process.exitCode = 1;
}
