import { createLogUpdate } from 'log-update';
import { formatDuration } from '../../model/duration.js';
import { ACTIONS } from '../render/marks.js';
import { shorten } from '../render/table.js';
import { clean, cleanLines, dim, fitFor, onBeforeWriting, paint, writeRaw } from '../terminal.js';
import type { Activity, Tally } from './tally.js';

const SPINNER = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const BAR = 20;
const MOST_ROWS = 12;

/** The lines at the bottom of a terminal that are drawn again as a run goes on. */
export class LiveView {
  readonly #update = createLogUpdate(screen(), { showCursor: true });
  readonly #since = Date.now();
  #frame = 0;

  constructor() {
    onBeforeWriting(() => this.#update.clear());
  }

  draw(tally: Tally): void {
    const spinner = paint('cyan', SPINNER.charAt(this.#frame++ % SPINNER.length));
    const room = Math.min(MOST_ROWS, (process.stderr.rows || 24) - 4);
    // Calls in trouble come first, then those that have taken longest.
    const calls = [...tally.active].sort(([, a], [, b]) => Number(!a.lastError) - Number(!b.lastError));
    const lines: string[] = [];
    let shown = 0;
    for (const [address, activity] of calls) {
      const block = renderActivity(spinner, address, activity);
      if (lines.length + block.length > room) break;
      lines.push(...block);
      shown++;
    }
    if (shown < calls.length) lines.push(dim(`  and ${calls.length - shown} more`));
    this.#update(fitFor('stderr', [...lines, '', renderCounts(tally, Date.now() - this.#since)].join('\n')));
  }

  close(): void {
    this.#update.clear();
    onBeforeWriting(undefined);
  }
}

/** Standard error, by the way that is not diverted. */
function screen(): NodeJS.WriteStream {
  return Object.create(process.stderr, {
    write: { value: (text: string) => writeRaw('stderr', text) },
  }) as NodeJS.WriteStream;
}

function renderActivity(spinner: string, address: string, activity: Activity): string[] {
  const { action, attempt, since, waiting, progress, lastError } = activity;
  const tries = waiting ? `, attempt ${attempt} failed` : attempt > 1 ? `, attempt ${attempt}` : '';
  const status = `${ACTIONS[action].doing}${tries}`;
  const time = seconds(Date.now() - since);
  const name = fit(clean(address), status.length + time.length + 6);
  const detail = (text: string): string => `    ${fit(cleanLines(text)[0] ?? '', 5)}`;
  return [
    `${waiting ? paint('yellow', '!') : spinner} ${name}  ${status} ${dim(time)}`,
    ...(lastError === undefined ? [] : [paint('yellow', detail(`last error: ${lastError}`))]),
    ...(progress === undefined ? [] : [dim(detail(progress))]),
  ];
}

function renderCounts({ counts, active }: Tally, ms: number): string {
  const { done, failed, blocked, total } = counts;
  const filled = Math.floor((BAR * (done + failed + blocked)) / Math.max(total, 1));
  const parts = [
    `${done}/${total} done`,
    active.size > 0 && `${active.size} running`,
    failed > 0 && paint('red', `${failed} failed`),
    blocked > 0 && paint('yellow', `${blocked} blocked`),
  ];
  const bar = paint(failed > 0 ? 'red' : 'green', '━'.repeat(filled)) + dim('─'.repeat(BAR - filled));
  return `${bar} ${parts.filter(Boolean).join(', ')} ${dim(seconds(ms))}`;
}

function seconds(ms: number): string {
  return ms < 1000 ? '' : formatDuration(ms - (ms % 1000));
}

function fit(text: string, taken: number): string {
  return shorten(text, (process.stderr.columns || 80) - taken);
}
