import { execFile } from 'node:child_process';
import { codeOf, HoldfastError } from '../model/errors.js';

interface GitOptions {
  cwd: string;
  env?: NodeJS.ProcessEnv;
  input?: string;
  timeout?: number;
}

/** Git's standard output. A command that only looks does not refresh the index. */
export function git(args: string[], { input, env, ...options }: GitOptions): Promise<string> {
  return new Promise((resolve, reject) => {
    const all = { ...options, env: { ...process.env, GIT_OPTIONAL_LOCKS: '0', ...env }, maxBuffer: 256 << 20 };
    const child = execFile('git', args, all, (cause, stdout, stderr) => {
      const why = codeOf(cause) === 'ENOENT' ? 'git is not installed.' : stderr.trim() || stdout.trim();
      if (cause === null) resolve(stdout);
      else reject(new HoldfastError('git-failed', `git ${args[0] ?? ''} failed: ${why}`, { cause }));
    });
    child.stdin?.on('error', () => undefined).end(input);
  });
}

/** The commit that is checked out, with `-dirty` if the folder differs from it. Null where git cannot tell. */
export async function commitAt(cwd: string): Promise<string | null> {
  const args = ['status', '--porcelain=v2', '--branch', '--no-ahead-behind', '--', '.'];
  const status = await git(args, { cwd, timeout: 10_000 }).catch(() => '');
  const commit = /^# branch\.oid ([0-9a-f]+)$/m.exec(status)?.[1];
  if (commit === undefined) return null;
  return /^[^#\n]/m.test(status) ? `${commit}-dirty` : commit;
}
