import { CancellationScope, condition, workflowInfo } from '@temporalio/workflow';
import type { ChildPage } from '../activities/index.js';
import { callsUnderWay } from './activities.js';
import { runChild } from './children.js';
import type { Progress } from './progress.js';

type Slot = ChildPage['slots'][number];

/** With quick calls the server is the limit, and more workflows open at once only slow it down. */
const NARROW = 32;
const REVIEW_MS = 1000;
const MOST_IDLE = 5;

/** Runs a page's workflows, a window at a time, each once those that it follows have ended. */
export async function runWindow(page: ChildPage, progress: Progress): Promise<void> {
  const scope = CancellationScope.current();
  const waitingFor = new Map(page.slots.map((slot) => [slot, slot.after.length]));
  const followers = new Map(page.slots.map((slot): [number, Slot[]] => [slot.position, []]));
  for (const slot of page.slots) for (const position of slot.after) followers.get(position)?.push(slot);
  const ready = page.slots.filter((slot) => slot.after.length === 0);
  // Calls on a provider's own queue cannot be counted from here.
  const elsewhere = page.slots.some(({ child }) => child.taskQueue !== workflowInfo().taskQueue);
  let [open, ended, window] = [0, 0, elsewhere ? page.window : Math.min(NARROW, page.window)];

  const fill = (): void => {
    while (open < window && !scope.consideredCancelled) {
      const slot = ready.shift();
      if (slot === undefined) return;
      void start(slot);
    }
  };
  const start = async (slot: Slot): Promise<void> => {
    open++;
    progress.started(slot.child.task.address);
    progress.ended(slot.child.task.address, slot.size, await runChild(slot.child));
    for (const follower of followers.get(slot.position) ?? []) {
      const left = (waitingFor.get(follower) ?? 0) - 1;
      waitingFor.set(follower, left);
      if (left === 0) ready.push(follower);
    }
    open--;
    ended++;
    fill();
  };

  progress.expect(page.remaining);
  fill();
  // The window opens fully once providers are what the run waits for, or nothing moves at all.
  for (let idle = 0; window < page.window;) {
    const before = ended;
    const busy = await CancellationScope.nonCancellable(async () => {
      await condition(() => open === 0 || ready.length > 0);
      const over = open === 0 || (await condition(() => open === 0, REVIEW_MS, { summary: 'review the window' }));
      return over ? undefined : callsUnderWay();
    });
    if (busy === undefined) break;
    idle = ended === before ? idle + 1 : 0;
    window = idle === MOST_IDLE ? page.window : Math.min(NARROW + 2 * busy, page.window);
    fill();
  }
  await CancellationScope.nonCancellable(() => condition(() => open === 0));
}
