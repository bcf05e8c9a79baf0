// Installs Chromium through apt, where that needs no password.
import { aptInstall } from './lib/apt.mjs';
import { findChromium, NO_CHROMIUM } from './lib/chromium.mjs';

if (findChromium() === undefined) aptInstall(['chromium']);
if (findChromium() === undefined) {
  console.error(NO_CHROMIUM);
  process.exitCode = 1;
}
