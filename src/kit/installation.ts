import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** A path inside the copy of Holdfast that is running. */
export function shipped(path = ''): string {
  return join(dirname(createRequire(import.meta.url).resolve('holdfast/package.json')), path);
}

interface OwnPackage {
  engines: { node: string };
  devDependencies: Record<string, string>;
  peerDependencies: Record<string, string>;
}

export function ownPackage(): OwnPackage {
  return JSON.parse(readFileSync(shipped('package.json'), 'utf8')) as OwnPackage;
}
