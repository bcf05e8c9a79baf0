import { randomUUID } from 'node:crypto';
import type { Applied, Failure, Inputs, ResourceRecord } from '../../model/record.js';
import { callApply } from '../call/lifecycle.js';
import type { SubresourceHost } from '../call/subresources.js';
import type { Engine } from '../engine.js';
import { readNow } from '../observe.js';
import type { Type } from '../types.js';

/** Reads a data source while planning, with the settings that the plan gives it. */
export function readDataSource(
  engine: Engine,
  type: Type,
  record: ResourceRecord,
  inputs: Inputs,
): Promise<{ result: Applied } | { error: Failure }> {
  return readNow(engine, type, record, async (call) => {
    const made = await callApply(call, {
      inputs,
      settings: inputs.settings,
      changed: [],
      idempotencyKey: '',
      attempt: 1,
      adopt: false,
      checkpointed: undefined,
      checkpoint: () => Promise.resolve(),
      // A data source's context has no subresources.
      subresources: {} as SubresourceHost,
    });
    return {
      ...inputs,
      ...made,
      instance: record.applied?.instance ?? randomUUID(),
      createdAt: record.applied?.createdAt ?? Date.now(),
      awaited: {},
    };
  });
}
