import type { ConformanceReport, ExampleResult, StepResult } from './result.js';

const MARKS = { passed: 'ok  ', failed: 'FAIL', skipped: 'skip' };

/** The whole report, as plain text. */
export function formatReport(report: ConformanceReport): string {
  return [...report.examples.map(formatExample), formatSummary(report)].join('\n');
}

export function formatExample({ type, title, steps }: ExampleResult): string {
  const passed = steps.filter(({ status }) => status === 'passed').map(({ step }) => step);
  const lines = passed.length > 0 ? [`  ${MARKS.passed} ${passed.join(', ')}`] : [];
  for (const { step, status, message = '', hint } of steps.filter((one) => one.status !== 'passed')) {
    lines.push(`  ${MARKS[status]} ${step}: ${message}`, ...(hint === undefined ? [] : [`       ${hint}`]));
  }
  return [`${type}: ${title}`, ...lines].map((line) => `${printable(line).replaceAll('\n', '\n       ')}\n`).join('');
}

export function formatSummary(report: ConformanceReport): string {
  const steps = report.examples.flatMap((example) => example.steps);
  const counts = (['passed', 'failed', 'skipped'] as const).map((status) => `${count(steps, status)} ${status}`);
  return [`Steps: ${counts.join(', ')}.`, ...overall(report), ''].join('\n');
}

/** The report as JUnit XML: a suite for each example, and a case for each step. */
export function toJUnit(report: ConformanceReport): string {
  const ofTheWhole = overall(report).map((message): ExampleResult => ({
    type: 'conformance',
    title: 'The whole check',
    steps: [{ step: 'example', status: 'failed', message, ms: 0 }],
  }));
  const examples = [...report.examples, ...ofTheWhole];
  const suites = examples.flatMap(({ type, title, steps }) => [
    `  <testsuite${attributes({ name: `${type}: ${title}`, ...totals(steps) })}>`,
    ...steps.map((step) => `    ${testCase(`${type}: ${title}`, step)}`),
    '  </testsuite>',
  ]);
  const all = attributes({ name: 'holdfast provider check', ...totals(examples.flatMap(({ steps }) => steps)) });
  return ['<?xml version="1.0" encoding="UTF-8"?>', `<testsuites${all}>`, ...suites, '</testsuites>', ''].join('\n');
}

/** The failures that belong to no step. They come last. */
function overall({ examples, failures }: ConformanceReport): string[] {
  return failures.slice(
    count(
      examples.flatMap(({ steps }) => steps),
      'failed',
    ),
  );
}

function testCase(classname: string, { step, status, message = '', hint, ms }: StepResult): string {
  const open = `<testcase${attributes({ classname, name: step, time: ms / 1000 })}`;
  if (status === 'passed') return `${open}/>`;
  if (status === 'skipped') return `${open}><skipped${attributes({ message })}/></testcase>`;
  const text = escapeXml([message, hint].filter(Boolean).join('\n'));
  return `${open}><failure${attributes({ message })}>${text}</failure></testcase>`;
}

function totals(steps: StepResult[]): Record<string, number> {
  const time = steps.reduce((sum, { ms }) => sum + ms, 0) / 1000;
  return { tests: steps.length, failures: count(steps, 'failed'), skipped: count(steps, 'skipped'), time };
}

function count(steps: StepResult[], status: StepResult['status']): number {
  return steps.filter((step) => step.status === status).length;
}

function attributes(values: Record<string, string | number>): string {
  return Object.entries(values)
    .map(([name, value]) => ` ${name}="${escapeXml(String(value))}"`)
    .join('');
}

function escapeXml(text: string): string {
  return printable(text).replace(/[<>&"\n]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Without what would steer a terminal, or what XML cannot hold even as a reference. */
function printable(text: string): string {
  return text.replace(/(?![\n\t])[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, '\uFFFD');
}
