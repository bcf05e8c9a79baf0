import { messageOf } from '../../model/errors.js';
import { currentLogger } from './call.js';

/** Where strays go that belong to no call. */
export interface Outside {
  printed(text: string): void;
  warning(message: string): void;
  /** Must end the process. */
  crashed(error: Error): void;
}

let installed = false;
let diverted = false;

/**
 * Providers run in this process. What they print, and errors that they leave unhandled, go to the log of their call,
 * which masks its secrets. So none of it reaches standard output or ends a run.
 */
export function divertStrays(outside: Outside): void {
  if (installed) return;
  installed = true;
  divertOutput(outside);

  process.on('unhandledRejection', (reason) => {
    const message = `A promise was rejected, and nothing handled it: ${messageOf(reason)}`;
    const log = currentLogger();
    if (log) log.warn(message);
    else outside.warning(message);
  });
  process.on('uncaughtException', (error) => {
    const log = currentLogger();
    if (log) log.warn(`An error was thrown, and nothing caught it: ${messageOf(error)}`);
    else outside.crashed(error);
  });
}

/**
 * For a program that embeds Holdfast. What providers print during a call goes to that call's log; all else that the
 * program prints, and how it treats unhandled errors, stays as it is.
 */
export function divertCallOutput(): void {
  if (!diverted) divertOutput();
}

function divertOutput(outside?: Outside): void {
  diverted = true;
  divert(process.stdout, 'info', outside);
  divert(process.stderr, 'warn', outside);
}

function divert(stream: NodeJS.WriteStream, level: 'info' | 'warn', outside: Outside | undefined): void {
  const write = stream.write.bind(stream) as (...given: unknown[]) => boolean;
  stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const log = currentLogger();
    if (!log && !outside) return write(chunk, ...rest);
    const text = (typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString()).trimEnd();
    if (text !== '' && log) log[level](text);
    else if (text !== '') outside?.printed(text);
    const written = rest.at(-1);
    if (typeof written === 'function') process.nextTick(written);
    return true;
  };
}
