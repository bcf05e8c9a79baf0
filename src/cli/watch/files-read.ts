// Which files the manifests name is known only once they have been evaluated, so each apply tells its watcher.
import type { ChildProcess } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { statSync } from 'node:fs';
import { namedFiles } from '../../manifest/named-files.js';

/** Each file's stamp from just before it was read, by its path. */
type FilesRead = Map<string, string>;

/** In the apply. */
export function tellWatcher(): void {
  const told = new Set<unknown>();
  subscribe(namedFiles.name, (path) => {
    // A watcher that has been killed is no reason to stop.
    if (!told.has(path)) process.send?.([path, stampOf(path as string)], undefined, {}, () => undefined);
    told.add(path);
  });
}

/** In the watcher. It fills up as the apply goes on. */
export function filesReadBy(apply: ChildProcess): FilesRead {
  const filesRead: FilesRead = new Map();
  apply.on('message', (message) => {
    if (Array.isArray(message)) filesRead.set(...(message as [string, string]));
  });
  return filesRead;
}

export function changedSinceRead(filesRead: FilesRead): string[] {
  return [...filesRead].filter(([path, stamp]) => stampOf(path) !== stamp).map(([path]) => path);
}

function stampOf(path: string): string {
  try {
    const { mtimeMs, size } = statSync(path);
    return `${mtimeMs} ${size}`;
  } catch {
    return '';
  }
}
