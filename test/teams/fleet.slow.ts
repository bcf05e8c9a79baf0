import { test } from 'vitest';
import { applyFromManyClients, applyThroughOutages } from './fleet.js';

test(
  '500 resources apply while a worker is killed, and PostgreSQL and Temporal are each away for a minute',
  () => applyThroughOutages(500, 60_000),
  1_800_000,
);

test(
  'ten clients apply overlapping graphs at once, some with reversed edges',
  () => applyFromManyClients(10, 8, 3),
  1_800_000,
);
