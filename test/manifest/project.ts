import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { loadManifests } from '../../src/manifest/load.js';
import type { ManifestSet } from '../../src/model/declaration.js';
import { formatPlace } from '../../src/model/diagnostic.js';

export const HEAD = 'provider: p\nresource: r\nname: a\n';

export const named = (name: string) => `provider: p\nresource: r\nname: ${name}\n`;

/** A temporary folder with these files, removed after the test. */
export function project(files: Record<string, string | Uint8Array>) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'holdfast manifests ')));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  const load = (paths = ['.'], options: Partial<Parameters<typeof loadManifests>[1]> = {}) =>
    loadManifests(paths, { root, cwd: root, env: {}, ...options });
  return { root, load };
}

export const load = (content: string | Uint8Array, name = 'a.yaml') => project({ [name]: content }).load([name]);

/** Loads `value` as the config field `x`, which is on line 5 with its value at column 6. */
export async function loadField(value: string) {
  const set = await load(`${HEAD}config:\n  x: ${value}\n`);
  return { set, x: fields(set)?.x };
}

export function fields(set: ManifestSet) {
  const config = set.manifests[0]?.declaration.config;
  if (typeof config !== 'object' || config === null || Array.isArray(config)) return undefined;
  return config.kind === 'map' ? config.entries : undefined;
}

export const addresses = (set: ManifestSet) => set.manifests.map(({ address }) => address);

export const mistakes = (set: ManifestSet) =>
  set.diagnostics.map((one) => [one.code, formatPlace(one), one.path].filter(Boolean).join(' '));

export const map = (entries: object) => ({ kind: 'map', entries });
