import { isAbsolute, relative, resolve, sep } from 'node:path';
import { z } from 'holdfast';

export const locationOutputs = {
  path: z.string().describe('The path as it was given.'),
  absolute_path: z.string().describe('The same path, from the root of the file system.'),
};

interface Location {
  path: string;
  absolute_path: string;
}

export function locate(project: { root: string }, path: string): Location {
  return { path, absolute_path: resolve(project.root, path) };
}

/** An absolute path inside the project is given from its root, so that the manifest also works in another checkout. */
export function locateImport(project: { root: string }, id: string): Location {
  const inner = relative(project.root, id);
  const isInside = isAbsolute(id) && inner !== '' && !isAbsolute(inner) && inner.split(sep)[0] !== '..';
  return locate(project, isInside ? inner : id);
}

/** Another spelling of the same path, such as `./a` for `a`, is no reason to replace anything. */
export function planLocation(
  project: { root: string },
  path: string | undefined,
  previous: Location | undefined,
): { outputs?: Location; replace?: false } {
  if (path === undefined) return {};
  const outputs = locate(project, path);
  const same = previous !== undefined && resolve(project.root, previous.path) === outputs.absolute_path;
  return same ? { outputs, replace: false } : { outputs };
}
