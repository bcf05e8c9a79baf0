import type { Engine } from '../engine/engine.js';
import { loadSettings, type Settings } from '../runtime/settings.js';
import type { Store } from '../store/store.js';

export interface Project {
  settings: Settings;
  engine: Engine;
}

/** For commands that need no provider. A project that has no store yet is given none. */
export async function withStore<Result>(work: (store: Store, settings: Settings) => Promise<Result>): Promise<Result> {
  const [settings, { openStore }] = await Promise.all([loadSettings(), import('../runtime/open-store.js')]);
  const store = await openStore(settings, { create: false });
  try {
    return await work(store, settings);
  } finally {
    await store.close();
  }
}

/** Loads the project's providers too. Without `create`, a project that has no store yet is given none. */
export async function withEngine<Result>(
  settings: Settings,
  options: { create: boolean },
  work: (project: Project) => Promise<Result>,
): Promise<Result> {
  const [{ openEngine }, { catchStrays }] = await Promise.all([
    import('../runtime/open-engine.js'),
    import('./strays.js'),
  ]);
  catchStrays();
  const engine = await openEngine(settings, options);
  try {
    return await work({ settings, engine });
  } finally {
    await engine.close();
  }
}
