// Installs moto, the AWS emulator that the aws provider's tests run against, into .cache/moto.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { fileURLToPath, URL } from 'node:url';

// moto's `server` extra brings the dependencies of every service. Of those, serving needs only Flask.
const REQUIREMENTS = ['moto[s3,dynamodb]==5.2.7', 'flask>=3,<4', 'flask-cors>=6,<7'];

const folder = fileURLToPath(new URL('../.cache/moto', import.meta.url));
const python = join(folder, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');
// Written last, so that an install that was cut off is done again.
const stamp = join(folder, 'installed');
const wanted = REQUIREMENTS.join('\n');

if (!existsSync(python) || !existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
  process.stderr.write('Installing moto into .cache/moto\n');
  try {
    execFileSync('python3', ['-m', 'venv', '--clear', folder], { stdio: 'inherit' });
    execFileSync(python, ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', ...REQUIREMENTS], {
      stdio: 'inherit',
    });
    writeFileSync(stamp, wanted);
  } catch (error) {
    process.stderr.write(`Could not install moto: ${error.message}\nIt needs python3 with its venv module.\n`);
    process.exitCode = 1;
  }
}
