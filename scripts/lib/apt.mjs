import { succeeds } from './project.mjs';

function apt(...args) {
  return succeeds('apt-get', ['-qq', ...args], { env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } });
}

/** Does nothing where that would need a password. */
export function aptInstall(packages) {
  if (process.getuid?.() === 0 && apt('update')) apt('install', '--yes', '--no-install-recommends', ...packages);
}
