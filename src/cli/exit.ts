/** A command that ends with another code than `done` sets `process.exitCode`, or throws. */
export const EXIT = {
  done: 0,
  /** Something failed while running. */
  failed: 1,
  /** Bad input, or a refusal. Nothing has changed. */
  refused: 2,
  changesFound: 3,
  interrupted: 130,
} as const;
