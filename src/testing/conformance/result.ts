import type { SkippableStep } from '../../sdk/resource.js';

export type StepName = SkippableStep | 'example' | 'create' | 'delete' | 'clean up';

export interface StepResult {
  step: StepName;
  status: 'passed' | 'failed' | 'skipped';
  /** What went wrong, or why it was skipped. Secrets are masked. */
  message?: string;
  hint?: string;
  ms: number;
}

export interface ExampleResult {
  /** `provider/resource`. */
  type: string;
  /** The example's title, or its number. */
  title: string;
  steps: StepResult[];
}

export interface ConformanceReport {
  /** No step failed, and at least one example was tried. */
  passed: boolean;
  examples: ExampleResult[];
  /** One line for each step that failed, and one if the check was stopped or had nothing to try. */
  failures: string[];
}

/** Thrown by a step that finds the provider at fault. */
export class Finding extends Error {
  constructor(
    message: string,
    readonly hint: string,
  ) {
    super(message);
  }
}

/** Returned by a step that does not apply to a type. */
export interface Skip {
  skipped: string;
}
