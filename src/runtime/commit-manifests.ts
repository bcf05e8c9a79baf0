import { existsSync, realpathSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { isManifestPath } from '../manifest/files.js';
import { HoldfastError, InputError, messageOf } from '../model/errors.js';
import { git } from './git.js';

/** The manifests that differ from the last commit, as they were at one moment. */
export interface Snapshot {
  /** Of the repository. */
  top: string;
  /** Each one's mode and object, by its path in the repository. */
  entries: Map<string, string>;
}

/** Mode 0 takes a path out of an index. */
const GONE = '0';
const UNFINISHED = ['MERGE_HEAD', 'CHERRY_PICK_HEAD', 'REVERT_HEAD', 'rebase-merge', 'rebase-apply'];

const fields = (output: string): string[] => output.split('\0').filter(Boolean);

/** `paths` are files and folders. What git ignores is left out. Throws `InputError` unless all are in one repository. */
export async function snapshotManifests(root: string, paths: string[]): Promise<Snapshot> {
  const refuse = (message: string): never => {
    throw new InputError({ code: 'not-in-git', message, hint: 'Run "git init", or leave out --commit.' });
  };
  const top = await git(['rev-parse', '--show-toplevel'], { cwd: root }).then(
    (output) => output.replace(/\n$/, ''),
    (error: unknown) => refuse(`--commit needs a git repository. ${messageOf(error)}`),
  );
  // The apply itself reports a path that is not there.
  const given = paths.filter((path) => existsSync(path)).map((path) => relative(top, realpathSync(path)) || '.');
  const outside = given.find((path) => path.split(sep)[0] === '..' || isAbsolute(path));
  if (outside !== undefined) refuse(`${resolve(top, outside)} is outside the repository at ${top}.`);
  if (given.length === 0) return { top, entries: new Map() };

  const isManifest = (file: string): boolean =>
    given.some(
      (path) => relative(path, file) === '' || (isManifestPath(relative(path, file)) && !/\.tfvars\b/.test(file)),
    );
  const look = ['status', '--porcelain', '-z', '--untracked-files=all', '--no-renames'];
  const status = await git([...look, '--', ...given.map((path) => `:(literal)${path}`)], { cwd: top });
  const files = fields(status)
    .map((line) => line.slice(3))
    .filter(isManifest);
  const stored = await withIndex(top, async (run) => {
    await run(['update-index', '--add', '--remove', '-z', '--stdin'], files.map((file) => `${file}\0`).join(''));
    return entriesIn(await run(['ls-files', '--stage', '-z']));
  });
  return { top, entries: new Map(files.map((file) => [file, stored.get(file) ?? GONE])) };
}

/** Commits the snapshot and nothing else, whatever the files hold by now. Returns nothing if there was no difference. */
export async function commitSnapshot({ top: cwd, entries }: Snapshot, message: string): Promise<string | undefined> {
  if (entries.size === 0) return undefined;
  const gitFolder = (await git(['rev-parse', '--absolute-git-dir'], { cwd })).replace(/\n$/, '');
  if (UNFINISHED.some((name) => existsSync(join(gitFolder, name))))
    throw new HoldfastError('git-failed', 'A merge, rebase, revert or cherry-pick is under way.');
  const staged = new Set(fields(await git(['diff', '--cached', '--name-only', '--no-renames', '-z'], { cwd })));
  const born = await git(['rev-parse', '--verify', '--quiet', 'HEAD'], { cwd }).then(Boolean, () => false);
  // An id of the right length, which git asks for even of a path that is to go.
  const nothing = (await git(['hash-object', '--stdin'], { cwd })).trim();
  const lines = (some: [string, string][]): string =>
    some.map(([file, entry]) => `${entry === GONE ? `${GONE} ${nothing}` : entry}\t${file}\0`).join('');

  const committed = await withIndex(cwd, async (run) => {
    await run(['read-tree', born ? 'HEAD' : '--empty']);
    await run(['update-index', '-z', '--index-info'], lines([...entries]));
    if ((await run(['diff', '--cached', '--name-only'])) === '') return false;
    return run(['commit', '--quiet', '--file=-'], message).then(() => true);
  });
  if (!committed) return undefined;
  // Left at their old versions, these would count as staged, and the user's next commit would undo this one.
  const input = lines([...entries].filter(([file]) => !staged.has(file)));
  await git(['update-index', '-z', '--index-info'], { cwd, input });
  return (await git(['rev-parse', '--short', 'HEAD'], { cwd })).trim();
}

function entriesIn(listing: string): Map<string, string> {
  return new Map(
    fields(listing).map((line) => [line.slice(line.indexOf('\t') + 1), line.split(' ', 2).join(' ')] as const),
  );
}

/** Runs git with an index of its own, which starts empty. */
async function withIndex<Result>(
  cwd: string,
  work: (run: (args: string[], input?: string) => Promise<string>) => Promise<Result>,
): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'holdfast-index-'));
  const env = { GIT_INDEX_FILE: join(folder, 'index') };
  return work((args, input) => git(args, { cwd, env, input })).finally(() => rm(folder, { recursive: true }));
}
