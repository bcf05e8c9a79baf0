export { checkProvider, type ConformanceOptions } from './conformance/check.js';
export { formatReport, toJUnit } from './conformance/format.js';
export type { ConformanceReport, ExampleResult, StepResult } from './conformance/result.js';
export { ProviderHarness } from './harness.js';
export type { HarnessOptions, HarnessResult } from './harness.js';
