// Installs Chromium through apt, where that needs no password.
import { findChromium, NO_CHROMIUM } from './lib/chromium.mjs';
import { succeeds } from './lib/project.mjs';

function apt(...args) {
  return succeeds('apt-get', ['-qq', ...args], { env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } });
}

if (findChromium() === undefined && process.getuid?.() === 0 && apt('update')) {
  apt('install', '--yes', '--no-install-recommends', 'chromium');
}
if (findChromium() === undefined) {
  console.error(NO_CHROMIUM);
  process.exitCode = 1;
}
