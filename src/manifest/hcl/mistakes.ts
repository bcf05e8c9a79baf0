import { type Diagnostic } from '../../model/diagnostic.js';
import type { InputError } from '../../model/errors.js';
import { HclError, placeOf, type Spot } from '../../model/hcl/syntax.js';

/** Gathers mistakes. Instances of one block repeat its mistakes, so each is kept once. */
export class Mistakes {
  readonly #found = new Map<string, Diagnostic>();
  readonly warnings: Diagnostic[] = [];

  get all(): Diagnostic[] {
    return [...this.#found.values()];
  }

  get count(): number {
    return this.#found.size;
  }

  add(diagnostic: Diagnostic): void {
    const { file, line, column, message } = diagnostic;
    this.#found.set(JSON.stringify([file, line, column, message]), diagnostic);
  }

  addAll({ diagnostics }: InputError): void {
    for (const diagnostic of diagnostics) this.add(diagnostic);
  }

  report(code: string, message: string, at: Spot, hint: string): void {
    this.add({ code, message, hint, ...placeOf(at) });
  }

  warn(code: string, message: string, at: Spot): void {
    this.warnings.push({ code, message, ...placeOf(at) });
  }

  unsupported(what: string, at: Spot, hint: string): void {
    this.report('unsupported', `Holdfast does not support ${what}.`, at, hint);
  }

  /** Returns nothing when `work` throws an `HclError`, and reports it. */
  attempt<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof HclError)) throw error;
      this.report(error.code, error.message, error.at, error.hint ?? 'Change what the condition tests.');
      return undefined;
    }
  }
}
