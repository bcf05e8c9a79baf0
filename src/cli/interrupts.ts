import { isatty } from 'node:tty';
import { EXIT } from './exit.js';
import { wrap } from './render/text.js';
import { note, paint } from './terminal.js';

/** npm passes on the Ctrl-C that the terminal has sent to us too, and that is still one key press. */
const ECHO_MS = process.env.npm_command !== undefined && isatty(0) ? 200 : 0;

/** What the first says in a command whose run outlives it. */
export const LEAVING = 'Leaving the run open, once the calls in flight here have ended.';

/** The two stages of Ctrl-C, which SIGTERM has too. Until `listen`, either ends the process as usual. */
export class Interrupts {
  readonly #abort = new AbortController();
  /** Aborted by the first. */
  readonly signal: AbortSignal = this.#abort.signal;
  #firstAt = 0;
  #listening = false;

  /** `farewell` is what the second says. */
  constructor(
    private readonly farewell = 'Exiting. "holdfast resume", or the next change, settles the calls that were in flight.',
  ) {}

  listen(first = 'Stopping: waiting for the calls in flight.'): void {
    if (this.#listening) return;
    this.#listening = true;
    for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => this.#interrupt(first));
  }

  #interrupt(first: string): void {
    const say = (text: string): void => note(['', ...wrap(text).map((line) => paint('yellow', line))]);
    if (!this.signal.aborted) {
      this.#firstAt = performance.now();
      say(`${first} Ctrl-C again exits at once.`);
      this.#abort.abort();
    } else if (performance.now() - this.#firstAt >= ECHO_MS) {
      say(this.farewell);
      process.exit(EXIT.interrupted);
    }
  }
}
