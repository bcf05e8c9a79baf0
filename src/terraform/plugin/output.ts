import { Secrets } from '../../model/secrets.js';

const MOST_LINES = 20;
const LONGEST_LINE = 500;
/** A plugin that never ends its line must not fill our memory. */
const LONGEST_PENDING = 64 * 1024;

/** Routine log lines say nothing about a failure, and may quote whole requests. */
const ROUTINE = /^\{.*"@level":"(?:trace|debug|info)"|\[(?:TRACE|DEBUG|INFO)\]/i;
/** Go gives the cause first, and then every goroutine's stack. */
const GO_CRASH = /^(?:panic|fatal error): /;

/** The last things that a plugin printed, for explaining why it failed. */
export class LastOutput {
  /** Those of every call that the process has served, since it may print one call's in another's error. */
  readonly secrets = new Secrets();
  readonly #pending = { stdout: '', stderr: '' };
  #lines: string[] = [];
  #crashed = false;

  add(channel: 'stdout' | 'stderr', text: string): void {
    const lines = (this.#pending[channel] + text).split('\n');
    this.#pending[channel] = (lines.pop() ?? '').slice(0, LONGEST_PENDING);
    for (const line of lines) {
      if (!this.#crashed && GO_CRASH.test(line)) [this.#crashed, this.#lines] = [true, []];
      if (line.trim() === '' || ROUTINE.test(line) || (this.#crashed && this.#lines.length >= MOST_LINES)) continue;
      if (this.#lines.push(line.slice(0, LONGEST_PENDING)) > MOST_LINES) this.#lines.shift();
    }
  }

  /** A sentence to end an error's message with. */
  describe(): string {
    const text = [...this.#lines, ...Object.values(this.#pending).filter(Boolean)].join('\n');
    if (text === '') return 'It printed nothing.';
    const lines = new Secrets(this.secrets.within(text))
      .mask(text)
      .split('\n')
      .map(
        (line) =>
          `  ${line
            .slice(0, LONGEST_LINE)
            .replace(/\p{Cc}/gu, ' ')
            .trimEnd()}`,
      );
    // An error's message is cut at its end, which is where most programs say what went wrong.
    while (!this.#crashed && lines.join('\n').length > 3 * LONGEST_LINE) lines.shift();
    return `Its last output:\n${lines.join('\n')}`;
  }
}
