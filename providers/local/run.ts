import { setTimeout as sleep } from 'node:timers/promises';
import { childEnvironment, ConfigError, ProviderError, type Logger } from 'holdfast';
import { hasCode, MAX_BYTES } from './disk.js';

/** `EX_TEMPFAIL` of sysexits.h. */
const TRY_AGAIN = 75;
const GRACE_MS = 2000;
const MAX_SHOWN = 2000;

interface Run {
  /** The config field that holds the command. */
  field: string;
  argv: string[];
  cwd: string;
  env: Record<string, string>;
  input: string;
  signal: AbortSignal;
  log: Logger;
}

/** Runs a program, without a shell, in a process group of its own. Returns its standard output. */
export async function run({ field, argv, cwd, env, input, signal, log }: Run): Promise<string> {
  const { execa } = await import('execa');
  const [program = '', ...args] = argv;
  signal.throwIfAborted();
  const child = execa(program, args, {
    cwd,
    env: { ...childEnvironment(process.env), ...env },
    extendEnv: false,
    input,
    detached: true,
    reject: false,
    maxBuffer: MAX_BYTES / 2,
  });

  let stopping: Promise<void> | undefined;
  const stop = (): void => {
    signalGroup(child.pid, 'SIGTERM');
    stopping = Promise.race([child, sleep(GRACE_MS, undefined, { ref: false })]).then(() => {
      signalGroup(child.pid, 'SIGKILL');
      // A process that left the group may still hold the pipes.
      child.stdout.destroy();
      child.stderr.destroy();
    });
  };
  signal.addEventListener('abort', stop);
  const result = await child;
  signal.removeEventListener('abort', stop);
  await stopping;
  signal.throwIfAborted();

  if (result.stderr !== '') log.info('The command wrote to standard error.', { field, stderr: result.stderr });
  if (!result.failed) return result.stdout;

  // execa's own message is left out: it quotes the arguments, and a secret that is quoted or cut escapes masking.
  if (child.pid === undefined) {
    throw new ConfigError(`Cannot start "${program}" in ${cwd} (${result.code ?? 'no such folder'}).`, {
      field,
      hint: 'Check that the folder and the program exist. List the program and each argument as separate items.',
    });
  }
  if (result.isMaxBuffer) {
    throw new ProviderError(`The ${field} command printed more than 8 MiB.`, {
      retryable: false,
      hint: 'Send its output to a file.',
    });
  }
  const ending = result.signal ? `was ended by ${result.signal}` : `exited with code ${String(result.exitCode)}`;
  const shown = result.stderr.length > MAX_SHOWN ? '' : result.stderr;
  throw new ProviderError(`The ${field} command ${ending}.${shown && `\n${shown}`}`, {
    retryable: result.exitCode === TRY_AGAIN,
    hint: '"holdfast logs" shows all that it wrote to standard error.',
  });
}

function signalGroup(pid: number | undefined, signal: NodeJS.Signals): void {
  try {
    if (pid !== undefined) process.kill(-pid, signal);
  } catch (error) {
    // macOS answers EPERM for a group of which only zombies are left.
    if (!hasCode(error, 'ESRCH', 'EPERM')) throw error;
  }
}
