import { test } from 'vitest';
import { applyFromManyClients, applyThroughOutages } from './fleet.js';

test('a run outlives a worker, PostgreSQL and Temporal', () => applyThroughOutages(15));

test('clients apply overlapping graphs at once, some with reversed edges', () => applyFromManyClients(4, 3, 1));
