import { damaged } from './errors.js';
import { checkCurrent, type Scope } from './scope.js';

const labelOf = (run: string): string => `plan of ${run}`;

/** The plans of the runs that await approval. They hold secrets. */
export class Plans {
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /** The runs that have one. */
  async runs(): Promise<string[]> {
    return (await this.#rows().select('run').execute()).map(({ run }) => run);
  }

  async get(run: string): Promise<unknown> {
    const row = await this.#rows().select('body').where('run', '=', run).executeTakeFirst();
    const plan = row && this.#scope.cipher.open(labelOf(run), row.body);
    if (row === undefined || plan !== undefined) return plan;
    await checkCurrent(this.#scope);
    throw damaged(`the plan of the run ${run} cannot be decrypted`);
  }

  /** Needs a transaction. */
  async put(run: string, plan: unknown): Promise<void> {
    const { db, project, cipher } = this.#scope;
    await this.remove(run);
    await db
      .insertInto('holdfast_plans')
      .values({ project, run, body: cipher.seal(labelOf(run), plan) })
      .execute();
  }

  async remove(run: string): Promise<void> {
    const { db, project } = this.#scope;
    await db.deleteFrom('holdfast_plans').where('project', '=', project).where('run', '=', run).execute();
  }

  #rows() {
    return this.#scope.db.selectFrom('holdfast_plans').where('project', '=', this.#scope.project);
  }
}
