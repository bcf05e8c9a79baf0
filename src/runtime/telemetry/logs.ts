import { AsyncResource } from 'node:async_hooks';
import type { CallStart, Monitor } from '../../engine/monitor.js';
import type { Failure } from '../../model/record.js';
import type { Json } from '../../model/value.js';

/** One line of a worker's log. Secrets are masked. */
export interface LogEntry {
  time: string;
  level: 'debug' | 'info' | 'warn' | 'error';
  message: string;
  run: string;
  address?: string;
  verb?: string;
  attempt?: number;
  outcome?: string;
  durationMs?: number;
  error?: Failure;
  /** What a provider logged beside its message. */
  fields?: Json;
}

const LEVELS = { succeeded: 'info', retried: 'warn', interrupted: 'warn', failed: 'error' } as const;

/** Tells of this process's own work alone, so that the logs of many workers add up to each thing once. */
export function logMonitor(logger: (entry: LogEntry) => void): Monitor {
  // Within a call, what the logger prints would be taken for the provider's output, and come back to it.
  const write = AsyncResource.bind(logger);
  const log = (entry: Omit<LogEntry, 'time'>): void => {
    try {
      write({ time: new Date().toISOString(), ...entry });
    } catch {
      // A logger that fails must not fail a call.
    }
  };
  const about = ({ startedAt: _, ...call }: CallStart): Omit<CallStart, 'startedAt'> => call;
  return {
    callBegan: (call) => log({ level: 'info', message: 'call began', ...about(call) }),
    callLogged: (call, { level, message, fields }) => log({ level, message, ...about(call), fields }),
    callEnded: (call, end) =>
      log({
        level: LEVELS[end.outcome],
        message: 'call ended',
        ...about(call),
        ...end,
        durationMs: Date.now() - call.startedAt,
      }),
    runEnded({ id: run, startedAt }, { status, resources }) {
      for (const { address, error } of resources)
        if (error) log({ level: 'error', message: 'resource not ready', run, address, error });
      const level = status === 'failed' ? 'error' : 'info';
      log({ level, message: 'run ended', run, outcome: status, durationMs: Date.now() - startedAt });
    },
  };
}
