import { readActivities } from './reads.js';
import { resourceActivities } from './resource.js';
import { runActivities } from './run.js';
import type { Services } from './services.js';

export type { Child } from './child.js';
export type { Request } from './requests.js';
export type { ChildPage } from './run.js';

export type Activities = ReturnType<typeof resourceActivities> &
  ReturnType<typeof runActivities> &
  ReturnType<typeof readActivities>;

export function createActivities(services: Services): Activities {
  return { ...resourceActivities(services), ...runActivities(services), ...readActivities(services) };
}
