import { define, fail, integer, text, type Functions } from './define.js';

interface Time {
  /** Since 1970, in UTC. */
  nanoseconds: bigint;
  /** In minutes east of UTC. */
  zone: number;
}

const SECOND = 1_000_000_000n;
const UNITS: Record<string, bigint> = {
  ns: 1n,
  us: 1000n,
  µs: 1000n,
  μs: 1000n,
  ms: 1_000_000n,
  s: SECOND,
  m: 60n * SECOND,
  h: 3600n * SECOND,
};
const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const DAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

function parseTime(written: string): Time {
  const [, clock = '', fraction = '', sign = '', hours = '0', minutes = '0'] =
    /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d+))?(?:Z|([-+])([01]\d|2[0-3]):([0-5]\d))$/.exec(written) ?? [];
  const date = new Date(`${clock}Z`);
  if (Number.isNaN(date.getTime()) || !date.toISOString().startsWith(clock))
    fail('a timestamp such as 2030-01-31T12:00:00Z is required');
  const zone = Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes));
  return {
    zone,
    nanoseconds: BigInt(date.getTime() / 1000 - zone * 60) * SECOND + BigInt(fraction.padEnd(9, '0').slice(0, 9)),
  };
}

function parseDuration(written: string): bigint {
  const unsigned = written.replace(/^[-+]/, '');
  let total = 0n;
  const rest = unsigned.replace(
    /(?=\.?\d)(\d*)(?:\.(\d*))?(ns|[uµμm]s|[smh])/gy,
    (_, whole: string, fraction: string | undefined, unit: string) => {
      total += (BigInt(whole + (fraction ?? '')) * (UNITS[unit] ?? 0n)) / 10n ** BigInt(fraction?.length ?? 0);
      return '';
    },
  );
  if (unsigned !== '0' && (unsigned === '' || rest !== '' || total >= 2n ** 63n))
    fail('a duration such as 1h30m is required');
  return written.startsWith('-') ? -total : total;
}

function formatTime(layout: string, { nanoseconds, zone }: Time): string {
  const seconds = (nanoseconds - (((nanoseconds % SECOND) + SECOND) % SECOND)) / SECOND;
  const date = new Date((Number(seconds) + zone * 60) * 1000);
  const padded = (value: number, width = 2): string => String(value).padStart(width, '0');
  const numeric = (value: number): string[] => [String(value), padded(value)];
  const named = (name = ''): string[] => [name.slice(0, 3), name];
  const [year, month, hour] = [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCHours()];
  const offset = `${zone < 0 ? '-' : '+'}${padded(Math.floor(Math.abs(zone) / 60))}:${padded(Math.abs(zone) % 60)}`;
  // By letter, and then by how often it is repeated.
  const forms: Record<string, (string | undefined)[]> = {
    Y: [undefined, padded(year % 100), undefined, padded(year, 4)],
    M: [...numeric(month + 1), ...named(MONTHS[month])],
    D: numeric(date.getUTCDate()),
    E: [undefined, undefined, ...named(DAYS[date.getUTCDay()])],
    h: numeric(hour),
    H: numeric(hour % 12 || 12),
    A: [undefined, hour < 12 ? 'AM' : 'PM'],
    a: [undefined, hour < 12 ? 'am' : 'pm'],
    m: numeric(date.getUTCMinutes()),
    s: numeric(date.getUTCSeconds()),
    Z: [
      zone === 0 ? 'Z' : offset,
      undefined,
      zone === 0 ? 'UTC' : offset.replace(':', ''),
      offset.replace(':', ''),
      offset,
    ],
  };
  return layout.replace(
    /''|'((?:[^']|'')*)('?)|([A-Za-z])\3*/g,
    (whole, literal?: string, closing?: string, letter?: string) => {
      if (letter !== undefined)
        return (
          forms[letter]?.[whole.length - 1] ??
          fail('the format has letters that mean nothing; put text in single quotes')
        );
      return closing === '' ? fail('a quote in the format is not closed') : (literal ?? "''").replaceAll("''", "'");
    },
  );
}

export const DATE_FUNCTIONS: Functions = {
  formatdate: define([text, text], text, (layout, time) => formatTime(layout, parseTime(time))),
  timeadd: define([text, text], text, (time, duration) => {
    const { nanoseconds, zone } = parseTime(time);
    return formatTime("YYYY-MM-DD'T'hh:mm:ssZ", { zone, nanoseconds: nanoseconds + parseDuration(duration) });
  }),
  timecmp: define([text, text], integer, (a, b) =>
    Math.sign(Number(parseTime(a).nanoseconds - parseTime(b).nanoseconds)),
  ),
};
