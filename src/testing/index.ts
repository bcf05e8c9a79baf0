export { ProviderHarness } from './harness.js';
export type { HarnessOptions, HarnessResult } from './harness.js';
