import { randomBytes } from 'node:crypto';
import { hostname, userInfo } from 'node:os';
import type { Settings } from './settings.js';

/** The project's, or that of a provider which has one of its own. No project's name holds a slash. */
export function taskQueueOf(project: string, provider?: string): string {
  return provider === undefined ? `holdfast-${project}` : `holdfast-${project}/${provider}`;
}

/** The queue whose workers call this provider. */
export function queueFor({ project, ownQueues }: Pick<Settings, 'project' | 'ownQueues'>, provider: string): string {
  return taskQueueOf(project, ownQueues.includes(provider) ? provider : undefined);
}

/** `shop/apply-20260301-142233-9f3a1c`. It has one slash, so it is no resource's workflow id. */
export function newRunId(project: string, command: string): string {
  const time = new Date()
    .toISOString()
    .replace(/[-:]|\..*/g, '')
    .replace('T', '-');
  return `${project}/${command}-${time}-${randomBytes(3).toString('hex')}`;
}

/** What a user types for a run that a command started. */
export function shortRunId(workflowId: string): string {
  return /\/\w+-\d{8}-\d{6}-([0-9a-f]{6})$/.exec(workflowId)?.[1] ?? workflowId;
}

export function whoAmI(): string {
  try {
    return `${userInfo().username}@${hostname()}`;
  } catch {
    // A container's user may have no entry in the password file.
    return hostname();
  }
}
