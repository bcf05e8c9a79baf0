import { setTimeout as sleep } from 'node:timers/promises';
import type { Run } from '../../store/runs.js';
import type { View } from '../../store/store.js';
import { isTerminal, note } from '../terminal.js';
import { eventLines } from './lines.js';
import type { LiveView } from './live.js';
import { Tally } from './tally.js';

const TICK_MS = 120;
const PAGE = 2000;

/** Shows a run's events as they reach the store, whichever process makes its calls. */
export class Progress {
  readonly #tally = new Tally();
  readonly #stop = new AbortController();
  readonly #following: Promise<void>;
  #view: LiveView | undefined;
  #lastId = 0;

  /** Events from before `since` are counted and not shown: they are those of a run that is taken over. */
  constructor(
    private readonly store: View,
    private readonly run: Run,
    private readonly since: number,
  ) {
    // A store that fails here fails the run too, and that is where it is reported.
    this.#following = this.#follow().catch(() => undefined);
  }

  /** Shows the last events, and wipes the live view. */
  async close(): Promise<void> {
    this.#stop.abort();
    await this.#following;
    this.#view?.close();
  }

  async #follow(): Promise<void> {
    if (isTerminal('stderr')) this.#view = new (await import('./live.js')).LiveView();
    // A run has no work until the approval that was sent to it has been recorded.
    while (!this.#stop.signal.aborted && (await this.store.runs.get(this.run.id))?.status === 'awaiting-approval')
      await sleep(TICK_MS);
    const work = await this.store.work.all(this.run.id);
    this.#tally.expect(work.filter(({ planned }) => planned !== null).map(({ address }) => address));
    do {
      await this.#catchUp();
      this.#view?.draw(this.#tally);
    } while (await sleep(TICK_MS, true, { signal: this.#stop.signal }).catch(() => false));
    await this.#catchUp();
  }

  async #catchUp(): Promise<void> {
    for (let more = true; more;) {
      const events = await this.store.events.read({ run: this.run.id, afterId: this.#lastId, limit: PAGE });
      const lines = events.flatMap((event) => {
        const activity = this.#tally.active.get(event.address);
        this.#tally.add(event);
        return event.at < this.since ? [] : eventLines(event, activity, this.#view !== undefined);
      });
      note(lines);
      this.#lastId = events.at(-1)?.id ?? this.#lastId;
      more = events.length === PAGE;
    }
  }
}
