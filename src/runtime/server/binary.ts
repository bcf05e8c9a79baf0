import { execFile } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { HoldfastError } from '../../model/errors.js';
import { variable } from '../settings/rules.js';
import { userFolder, type Environment } from '../user-folders.js';
import { NEWEST_FLAG } from './launch.js';
import { PROGRAM, VERSION } from './release.js';

/** The path of Temporal's CLI, which is fetched if this machine has none. A relative path starts at `root`. */
export async function findBinary(env: Environment, notify: (line: string) => void, root = '.'): Promise<string> {
  const found = await installedBinary(env, notify, root);
  if (found !== undefined) return found;
  const { download } = await import('./download.js');
  await download(cachedBinary(env), env, notify);
  return cachedBinary(env);
}

/** As `findBinary`, but fetches nothing. */
export async function installedBinary(
  env: Environment,
  notify: (line: string) => void,
  root: string,
): Promise<string | undefined> {
  const named = variable(env, 'HOLDFAST_TEMPORAL_BIN');
  if (named !== undefined) {
    const path = [resolve(root, named), ...onPath(named, env)].find(isProgram);
    if (path !== undefined) return path;
    throw new HoldfastError('temporal-missing', `HOLDFAST_TEMPORAL_BIN names ${named}, which is not a program.`, {
      hint: "Set it to the path of Temporal's CLI, or unset it to have Holdfast fetch one.",
    });
  }

  for (const path of new Set(onPath(PROGRAM, env).filter(isProgram))) {
    if (await isRecent(path, env)) return path;
    notify(`Not using ${path}: it is not a recent release of Temporal's CLI.`);
  }

  return [cachedBinary(env)].find(isProgram);
}

function cachedBinary(env: Environment): string {
  return join(userFolder('cache', env), `temporal-${VERSION}`, PROGRAM);
}

function onPath(name: string, env: Environment): string[] {
  const folders = (env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  return folders.map((folder) => join(folder, name));
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function isRecent(path: string, env: Environment): Promise<boolean> {
  const options = { env: { PATH: env.PATH, HOME: env.HOME }, timeout: 20_000 };
  return promisify(execFile)(path, ['server', 'start-dev', '--help'], options).then(
    ({ stdout }) => stdout.includes(NEWEST_FLAG),
    () => false,
  );
}
