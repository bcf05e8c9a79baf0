import { CancellationScope, condition } from '@temporalio/workflow';
import type { ChildPage } from '../activities/index.js';
import { runChild } from './children.js';
import type { Progress } from './progress.js';

type Slot = ChildPage['slots'][number];

/** Runs a page's workflows, a window at a time, each once those that it follows have ended. */
export async function runWindow(page: ChildPage, progress: Progress): Promise<void> {
  const scope = CancellationScope.current();
  const waitingFor = new Map(page.slots.map((slot) => [slot, slot.after.length]));
  const followers = new Map(page.slots.map((slot): [number, Slot[]] => [slot.position, []]));
  for (const slot of page.slots) for (const position of slot.after) followers.get(position)?.push(slot);
  const ready = page.slots.filter((slot) => slot.after.length === 0);
  let open = 0;

  const fill = (): void => {
    while (open < page.window && !scope.consideredCancelled) {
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
    fill();
  };

  progress.expect(page.remaining);
  fill();
  await CancellationScope.nonCancellable(() => condition(() => open === 0));
}
