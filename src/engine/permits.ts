import type { Type } from './types.js';

interface Waiter {
  type: Type;
  grant(): void;
}

/** One call's share of the project's and its type's concurrency. */
export interface Permit {
  /** Gives the permit up while `wait` lasts. Otherwise owners that wait would starve their own subresources. */
  yieldDuring<Result>(wait: () => Promise<Result>): Promise<Result>;
  release(): void;
}

export class Permits {
  #free: number;
  readonly #inUse = new Map<Type, number>();
  readonly #queue: Waiter[] = [];

  constructor(limit: number) {
    this.#free = limit;
  }

  async acquire(type: Type, signal?: AbortSignal): Promise<Permit> {
    await this.#take(type, 'last', signal);
    let [held, ended, waits] = [true, false, 0];
    const give = (): void => {
      if (held) this.#give(type);
      held = false;
    };
    return {
      yieldDuring: async (wait) => {
        waits++;
        give();
        try {
          return await wait();
        } finally {
          if (--waits === 0 && !ended) {
            // Its time limit is running, so it goes ahead of calls that have not begun.
            await this.#take(type, 'first');
            give();
            held = true;
            if (waits > 0 || (ended as boolean)) give();
          }
        }
      },
      release() {
        ended = true;
        give();
      },
    };
  }

  #take(type: Type, place: 'first' | 'last', signal?: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const leave = (): void => {
        this.#queue.splice(this.#queue.indexOf(waiter), 1);
        reject(signal?.reason as Error);
      };
      const waiter = {
        type,
        grant() {
          signal?.removeEventListener('abort', leave);
          resolve();
        },
      };
      signal?.addEventListener('abort', leave, { once: true });
      this.#queue[place === 'first' ? 'unshift' : 'push'](waiter);
      this.#grant();
    });
  }

  #give(type: Type): void {
    this.#free++;
    this.#inUse.set(type, (this.#inUse.get(type) ?? 0) - 1);
    this.#grant();
  }

  #grant(): void {
    while (this.#free > 0) {
      const index = this.#queue.findIndex(
        ({ type }) => (this.#inUse.get(type) ?? 0) < (type.definition.concurrency ?? Infinity),
      );
      const waiter = index < 0 ? undefined : this.#queue.splice(index, 1)[0];
      if (waiter === undefined) return;
      this.#free--;
      this.#inUse.set(waiter.type, (this.#inUse.get(waiter.type) ?? 0) + 1);
      waiter.grant();
    }
  }
}
