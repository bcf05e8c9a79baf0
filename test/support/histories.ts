import { Client, Connection } from '@temporalio/client';
import { expect, onTestFinished } from 'vitest';

/** A client of a server that the test started, closed when the test ends. */
export async function clientFor(address) {
  const connection = await Connection.connect({ address });
  onTestFinished(() => connection.close());
  return new Client({ connection });
}

/** A closed workflow's history, then those of its children and of the runs that continued it. */
export async function historyTree(client, workflowId, runId) {
  const history = await client.workflow.getHandle(workflowId, runId).fetchHistory();
  const type = history.events[0].workflowExecutionStartedEventAttributes.workflowType.name;
  const found = [{ workflowId, type, history, parent: undefined }];
  for (const event of history.events) {
    const child = event.childWorkflowExecutionStartedEventAttributes?.workflowExecution;
    const next = event.workflowExecutionContinuedAsNewEventAttributes?.newExecutionRunId;
    if (next) found.push(...(await historyTree(client, workflowId, next)));
    if (!child) continue;
    const [first, ...rest] = await historyTree(client, child.workflowId, child.runId);
    found.push({ ...first, parent: workflowId }, ...rest);
  }
  return found;
}

/** Every string and payload in a history, as text. */
export function textOf(value) {
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  return typeof value === 'object' && value !== null ? Object.values(value).map(textOf).join('\n') : String(value);
}

/** Fails if the text holds a secret: plain, in a URL, in JSON, or at any alignment within base64. */
export function expectNoSecrets(text, secrets, where) {
  for (const secret of secrets) {
    const base64 = [0, 1, 2].map((skip) => Buffer.from(secret).subarray(skip).toString('base64').slice(0, -4));
    const forms = [secret, encodeURIComponent(secret), JSON.stringify(secret).slice(1, -1), ...base64];
    expect(
      forms.filter((form) => text.includes(form)),
      `secrets in ${where}`,
    ).toEqual([]);
  }
}
