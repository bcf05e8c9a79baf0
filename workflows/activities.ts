import {
  ActivityCancellationType,
  proxyActivities,
  proxyLocalActivities,
  type ActivityOptions,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.js';

/** The engine counts failures and times calls itself, so Temporal retries without end and notices only a lost worker. */
const HEARTBEATING: ActivityOptions = {
  startToCloseTimeout: '365 days',
  heartbeatTimeout: '8s',
  retry: { initialInterval: '1s', maximumInterval: '5s' },
};

/** A call in flight is always waited for, so that its result is recorded. */
export const calls = proxyActivities<Pick<Activities, 'create' | 'update' | 'delete' | 'read'>>({
  ...HEARTBEATING,
  cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
});

export const { join, makePlan, stage, answer, applyVerdict } = proxyActivities<
  Pick<Activities, 'join' | 'makePlan' | 'stage' | 'answer' | 'applyVerdict'>
>({
  ...HEARTBEATING,
  cancellationType: ActivityCancellationType.TRY_CANCEL,
});

/** These only read and write the store, and can be repeated at any point. */
export const { inspect, abandon, nextPage, callsUnderWay, cancelRun, finishRun, awaitsApproval } = proxyLocalActivities<
  Pick<Activities, 'inspect' | 'abandon' | 'nextPage' | 'callsUnderWay' | 'cancelRun' | 'finishRun' | 'awaitsApproval'>
>({
  startToCloseTimeout: '10m',
  retry: { initialInterval: '200ms', maximumInterval: '5s' },
});
