import { HoldfastError } from '../../model/errors.js';
import type { Secrets } from '../../model/secrets.js';

interface Waiting {
  item: unknown;
  secrets: Secrets;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

const MOST = 100;

/** Serves calls that arrive together with one. */
export class Batcher {
  readonly #open = new Map<string, { waiting: Waiting[]; timer: NodeJS.Timeout }>();

  /** Items with the same `key` that arrive within `lingerMs` of the first go to the first one's `serve`. */
  add<Item>(
    key: string,
    item: Item,
    secrets: Secrets,
    lingerMs: number,
    serve: (items: Item[]) => unknown,
  ): Promise<unknown> {
    const flush = (): void => {
      const batch = this.#open.get(key);
      if (batch === undefined) return;
      this.#open.delete(key);
      clearTimeout(batch.timer);
      void serveAll(batch.waiting, serve as (items: unknown[]) => unknown);
    };
    return new Promise((resolve, reject) => {
      const batch = this.#open.get(key) ?? { waiting: [], timer: setTimeout(flush, lingerMs) };
      this.#open.set(key, batch);
      if (batch.waiting.push({ item, secrets, resolve, reject }) >= MOST) flush();
    });
  }
}

async function serveAll(waiting: Waiting[], serve: (items: unknown[]) => unknown): Promise<void> {
  // One function sees every item, so whatever it logs or throws for one may quote another.
  const all = new Set(waiting.flatMap(({ secrets }) => [...secrets]));
  for (const { secrets } of waiting) secrets.add(all);
  try {
    const results = await serve(waiting.map(({ item }) => item));
    if (!Array.isArray(results) || results.length !== waiting.length) {
      throw new HoldfastError(
        'invalid-outputs',
        `A batch of ${waiting.length} did not return one result for each item. The objects may exist.`,
        {
          hint: "Tell the provider's author.",
        },
      );
    }
    waiting.forEach((one, index) =>
      results[index] instanceof Error ? one.reject(results[index]) : one.resolve(results[index]),
    );
  } catch (error) {
    for (const one of waiting) one.reject(error);
  }
}
