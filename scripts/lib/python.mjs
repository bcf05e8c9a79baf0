import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './project.mjs';

/** The interpreter of the virtual environment `.cache/<name>`. */
export function pythonOf(name) {
  return join(root, '.cache', name, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');
}

/** Installs PyPI packages into the virtual environment `.cache/<name>`, unless they are there. A failure fails the script. */
export function installPython(name, requirements) {
  const folder = join(root, '.cache', name);
  const python = pythonOf(name);
  // Written last, so that an install that was cut off is done again.
  const stamp = join(folder, 'installed');
  const wanted = requirements.join('\n');
  if (existsSync(python) && existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return true;

  console.error(`Installing ${name} into .cache/${name}`);
  try {
    execFileSync('python3', ['-m', 'venv', '--clear', folder], { stdio: 'inherit' });
    execFileSync(python, ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', ...requirements], {
      stdio: 'inherit',
    });
    writeFileSync(stamp, wanted);
    return true;
  } catch (error) {
    console.error(`Could not install ${name}: ${error.message}\nIt needs python3 with its venv module.`);
    process.exitCode = 1;
    return false;
  }
}
