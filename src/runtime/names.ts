import { randomBytes } from 'node:crypto';

export function taskQueueOf(project: string): string {
  return `holdfast-${project}`;
}

/** `shop/apply-20260301-142233-9f3a1c`. It has one slash, so it is no resource's workflow id. */
export function newRunId(project: string, command: string): string {
  const time = new Date()
    .toISOString()
    .replace(/[-:]|\..*/g, '')
    .replace('T', '-');
  return `${project}/${command}-${time}-${randomBytes(3).toString('hex')}`;
}
