import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@temporalio/client';
import { WorkflowNotFoundError } from '@temporalio/common';
import { messageOf } from '../model/errors.js';
import { markdownBlock, markdownText } from '../model/markdown.js';
import { VERDICT_SIGNALS } from '../model/verdict.js';
import type { Run } from '../store/runs.js';
import type { View } from '../store/store.js';
import { connectClient, ensureTemporal, keepServerAwake } from './connection.js';
import { shortRunId } from './names.js';
import type { Settings } from './settings.js';

/** Temporal takes 20 KB of details. */
const PLAN_BYTES = 16_000;

/** What the Web UI shows of a run that awaits approval, in Markdown. */
export function approvalDetails({ workflowId, startedBy, commit }: Run, shown: string[]): string {
  const id = shortRunId(workflowId);
  let bytes = 0;
  const end = shown.findIndex((line) => (bytes += Buffer.byteLength(JSON.stringify(line))) > PLAN_BYTES);
  return [
    `Proposed by ${markdownText(startedBy)}${commit === null ? '' : `, at commit ${markdownText(commit)}`}.`,
    `Answer with \`holdfast approve ${id}\` or \`holdfast reject ${id}\`, or send the signal \`approve\` or \`reject\`.`,
    ...(end < 0 ? [] : [`**This is only the start of the plan.** \`holdfast runs ${id}\` shows all of it.`]),
    markdownBlock(end < 0 ? shown : [...shown.slice(0, end), '…', '', ...shown.slice(-1)]),
  ].join('\n\n');
}

/** `lost` is a workflow that Temporal no longer has. */
type Answer = 'answered' | 'terminated' | 'lost';

const LOOK_MS = 1000;
const PATIENCE_MS = 10_000;

/**
 * Waits until there is something for a worker to do, or `signal` is aborted. It holds no lease and runs no worker,
 * since either would keep the commands of other machines waiting for days, the approver's among them.
 */
export async function awaitAnswer(
  settings: Settings,
  store: View,
  run: Run,
  { signal, notify }: { signal?: AbortSignal; notify: (line: string) => void },
): Promise<Answer | undefined> {
  const letSleep = keepServerAwake(settings);
  let client: Client | undefined;
  let failing = false;
  try {
    do {
      if ((await store.runs.get(run.id))?.status !== 'awaiting-approval') return 'answered';
      try {
        client ??= await connectClient(await ensureTemporal(settings, notify));
        const answer = await answerIn(client, run);
        if (answer !== undefined) return answer;
        failing = false;
      } catch (error) {
        if (error instanceof WorkflowNotFoundError) return 'lost';
        if (!failing) notify(`Temporal does not answer. Waiting for it. ${messageOf(error)}`);
        failing = true;
        await client?.connection.close();
        client = undefined;
      }
    } while (await sleep(LOOK_MS, true, { signal }).catch(() => false));
    return undefined;
  } finally {
    letSleep();
    await client?.connection.close();
  }
}

/** With no worker, a signal shows only in the history. */
async function answerIn(client: Client, { workflowId }: Run): Promise<Answer | undefined> {
  const handle = client.workflow.getHandle(workflowId);
  await client.withDeadline(Date.now() + PATIENCE_MS, () => handle.describe());
  const { events } = await client.withDeadline(Date.now() + PATIENCE_MS, () => handle.fetchHistory());
  if (events?.at(-1)?.workflowExecutionTerminatedEventAttributes) return 'terminated';
  const answered = events?.some(
    (event) =>
      Boolean(event.workflowExecutionCancelRequestedEventAttributes) ||
      VERDICT_SIGNALS.includes(event.workflowExecutionSignaledEventAttributes?.signalName ?? ''),
  );
  return answered ? 'answered' : undefined;
}
