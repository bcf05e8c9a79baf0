export { checkProvider } from './conformance/check.js';
export { formatReport, toJUnit } from './conformance/format.js';
export type { ConformanceReport, ExampleResult, StepResult } from './conformance/result.js';
export { ProviderHarness, type HarnessResult } from './harness.js';
