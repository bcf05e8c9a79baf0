import { CancellationScope } from '@temporalio/workflow';

/** A request to cancel the workflow. It stops what runs under `guard`, and leaves the rest to finish in order. */
export class Cancellation {
  requested = false;
  readonly #scopes = new Set<CancellationScope>();

  /** Call this first in a workflow. `prepare` runs before anything is stopped. */
  static async around<Result>(
    body: (cancellation: Cancellation) => Promise<Result>,
    prepare?: () => Promise<void>,
  ): Promise<Result> {
    const cancellation = new Cancellation();
    CancellationScope.current().cancelRequested.catch(async () => {
      cancellation.requested = true;
      if (prepare) await CancellationScope.nonCancellable(prepare);
      for (const scope of cancellation.#scopes) scope.cancel();
    });
    return CancellationScope.nonCancellable(() => body(cancellation));
  }

  /** What begins after the request is not stopped: by then the store lets through only what must be finished. */
  async guard<Result>(work: () => Promise<Result>): Promise<Result> {
    const scope = new CancellationScope();
    this.#scopes.add(scope);
    try {
      return await scope.run(work);
    } finally {
      this.#scopes.delete(scope);
    }
  }
}
