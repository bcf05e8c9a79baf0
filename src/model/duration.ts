/** Milliseconds, or text such as `'500ms'`, `'30s'`, `'2m'` or `'1h30m'`. */
export type Duration = number | string;

/** Timers overflow past this, and fire at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

const UNITS: Record<string, number> = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** Returns milliseconds, or nothing when `duration` is malformed or negative. Text without a unit is malformed. */
export function parseDuration(duration: Duration): number | undefined {
  if (typeof duration === 'number') return Number.isFinite(duration) && duration >= 0 ? duration : undefined;
  const text = duration.trim().toLowerCase();
  if (!/^(?:\d{1,12}(?:\.\d{1,6})? ?(?:ms|[smhd]) ?){1,5}$/.test(text)) return undefined;
  let total = 0;
  for (const [, amount, unit = ''] of text.matchAll(/([\d.]+) ?(ms|[smhd])/g))
    total += Number(amount) * (UNITS[unit] ?? 0);
  return Math.round(total);
}

/** The two largest units: `1h30m`, `2m5s`, `1.5s`, `250ms`. */
export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)}ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toFixed(1))}s`;
  const parts: string[] = [];
  let rest = ms;
  for (const [unit, size] of Object.entries(UNITS)) {
    if (unit !== 'ms' && rest >= size) parts.push(`${Math.floor(rest / size)}${unit}`);
    rest %= size;
  }
  return parts.slice(0, 2).join('');
}
