import { defineQuery, setCurrentDetails, setHandler } from '@temporalio/workflow';
import { markdownText } from '../src/model/markdown.js';

/** A resource counts as finished when the tree of workflows that it is in has ended. */
export interface Counts {
  /** Grows when a change wakes others. */
  total: number;
  finished: number;
  /** Trees that ended with a resource failed or blocked. */
  failed: number;
}

const progress = defineQuery<Counts & { running: string[] }>('progress');
const MOST_LISTED = 10;

/** Answers the `progress` query, and shows the same in the Web UI. */
export class Progress {
  /** Each address with its line in the Web UI. */
  readonly #running = new Map<string, string>();

  constructor(readonly counts: Counts = { total: 0, finished: 0, failed: 0 }) {
    setHandler(progress, () => ({ ...this.counts, running: [...this.#running.keys()] }));
  }

  expect(remaining: number | undefined): void {
    if (remaining !== undefined) this.counts.total = this.counts.finished + remaining;
  }

  started(address: string): void {
    this.#running.set(address, `- ${markdownText(address)}`);
    this.#show();
  }

  ended(address: string, size: number, succeeded: boolean): void {
    this.#running.delete(address);
    this.counts.finished += size;
    if (!succeeded) this.counts.failed++;
    this.#show();
  }

  #show(): void {
    const { total, finished, failed } = this.counts;
    const listed = [...this.#running.values()].slice(0, MOST_LISTED);
    setCurrentDetails(
      [`**${finished} of ${total}** finished, ${failed} failed, ${this.#running.size} running`, '', ...listed].join(
        '\n',
      ),
    );
  }
}
