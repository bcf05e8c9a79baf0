import { join, relative } from 'node:path';
import { isDeepStrictEqual, stripVTControlCharacters } from 'node:util';
import type { Plan } from '../engine/plan/draft.js';
import { isConfigurationFile } from '../manifest/files.js';
import type { ManifestSet } from '../model/declaration.js';
import { HoldfastError, messageOf } from '../model/errors.js';
import type { RunReport } from '../model/report.js';
import { commitSnapshot, snapshotManifests, type Snapshot } from '../runtime/commit-manifests.js';
import type { Settings } from '../runtime/settings.js';
import { notify } from './notices.js';
import type { RecordEdits } from './record-edits.js';
import { summarize, verbOf } from './render/plan.js';
import { clean } from './terminal.js';

const MOST_LISTED = 100;

/** The commit of `apply --commit`. It holds the manifests as they were read, whatever is typed during the run. */
export class PendingCommit {
  #snapshot: Snapshot | undefined;
  #paragraphs: string[] = [];

  private constructor(
    private readonly root: string,
    private readonly paths: string[],
  ) {}

  /** Call this before the manifests are read. */
  static async begin(paths: string[], { root, manifests }: Settings): Promise<PendingCommit> {
    const commit = new PendingCommit(root, paths.length > 0 ? paths : manifests);
    commit.#snapshot = await snapshotManifests(root, commit.paths);
    return commit;
  }

  /** Call this right after. It leaves out the data files that lie among HCL's. */
  async narrowTo({ unread = [] }: ManifestSet): Promise<void> {
    const again = await snapshotManifests(this.root, this.paths);
    this.#snapshot = isDeepStrictEqual(again, this.#snapshot) ? again : undefined;
    for (const source of unread.filter((one) => !isConfigurationFile(one)))
      again.entries.delete(relative(again.top, join(this.root, source.replace(/^file:/, ''))));
  }

  /** The message names no value, since any may be a secret. */
  readonly describe = (plan: Plan, edits: RecordEdits): void => {
    const { changes } = plan.report;
    const listed = changes.slice(0, MOST_LISTED).map((change) => `${clean(change.address)}: ${verbOf(change)}`);
    if (changes.length > MOST_LISTED) listed.push(`And ${changes.length - MOST_LISTED} more.`);
    this.#paragraphs = [stripVTControlCharacters(summarize(plan, edits)), listed.join('\n')];
  };

  async finish({ run }: RunReport): Promise<void> {
    if (this.#snapshot === undefined) {
      notify('Nothing is committed: a manifest changed while it was read.');
      return;
    }
    const message = [...this.#paragraphs, run && `Holdfast-Run: ${run}`].filter(Boolean).join('\n\n');
    const commit = await commitSnapshot(this.#snapshot, `${message}\n`).catch((cause: unknown) => {
      const hint = 'See "git status". The next apply with --commit tries again.';
      throw new HoldfastError('git-failed', `The apply succeeded, but its commit did not. ${messageOf(cause)}`, {
        hint,
        cause,
      });
    });
    if (commit !== undefined) notify(`Committed the manifests as ${commit}.`);
  }
}
