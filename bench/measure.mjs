import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';

/** A process's peak resident memory so far, in MB. Only Linux tells. */
export function peakMemory(pid) {
  try {
    return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
  } catch {
    return undefined;
  }
}

/** Times a whole command, which must succeed and print what `expected` matches: a quick failure is no result. */
export async function measure([program, ...args], { cwd, env, expected = /(?:)/ }) {
  const started = performance.now();
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const chunks = [];
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => chunks.push(chunk));
  let memory;
  const watch = setInterval(() => (memory = peakMemory(child.pid) ?? memory), 20);
  const [code] = await once(child, 'close').finally(() => clearInterval(watch));
  const seconds = (performance.now() - started) / 1000;

  const output = Buffer.concat(chunks).toString();
  if (code !== 0 || !expected.test(output))
    throw new Error(`${args.join(' ')} exited with ${code}, and should print ${expected}:\n${output.slice(-2000)}`);
  return { seconds, memory };
}
