import { executeChild, proxyActivities } from '@temporalio/workflow';

const { nothing } = proxyActivities({ startToCloseTimeout: '1m' });
const WINDOW = 50;

export async function child() {
  await nothing();
}

export async function root(count) {
  let [started, ended] = [0, 0];
  const lane = async () => {
    for (; started < count; ended++) await executeChild(child, { workflowId: `child-${started++}` });
  };
  await Promise.all(Array.from({ length: WINDOW }, lane));
  return ended;
}
