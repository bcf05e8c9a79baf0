// Compares the goal, the cloud and the store. It knows nothing of how Holdfast works.
import { isDeepStrictEqual } from 'node:util';
import { expand } from './goal.mjs';

/** The names whose objects are missing, unwanted, doubled or not as the goal has them. */
export function differences(goal, cloud) {
  const wanted = expand(goal);
  const names = new Set([...wanted.keys(), ...[...cloud.objects.values()].map(({ name }) => name)]);
  const nameOf = (id) => (id ? (cloud.objects.get(id)?.name ?? id) : undefined);
  return [...names].filter((name) => {
    const { zone, size, uses, within } = wanted.get(name) ?? {};
    const found = cloud
      .named(name)
      .map((one) => [one.zone, one.size, nameOf(one.uses), nameOf(one.within), one.running]);
    return !isDeepStrictEqual(found, wanted.has(name) ? [[zone, size, uses, within, true]] : []);
  });
}

/** What is wrong once a run has succeeded, as `{ kind, message }`. `records` is what `holdfast list --json` prints. */
export function audit(goal, cloud, records) {
  const faults = [...cloud.faults];
  const note = (kind, message) => faults.push({ kind, message });
  const recorded = new Set(records.map(({ outputs }) => outputs?.id));
  const wanted = expand(goal);

  for (const { id, name } of cloud.objects.values()) {
    if (recorded.has(id)) continue;
    const lost = wanted.has(name) && cloud.named(name).length === 1;
    note(lost ? 'lost-record' : 'orphan', `No record names ${id}, an object of ${name}.`);
  }
  for (const { address, state, config, outputs, retired } of records) {
    const object = cloud.objects.get(outputs?.id);
    if (state !== 'ready' || retired.length > 0) note('unfinished', `${address} is ${state}, with work left.`);
    else if (!object) note('false-record', `${address} names ${outputs.id}, which does not exist.`);
    else if (['zone', 'size', 'uses', 'within'].some((field) => (config[field] ?? null) !== (object[field] ?? null)))
      note('false-record', `The record of ${address} differs from its object.`);
  }
  for (const name of differences(goal, cloud)) note('not-as-declared', `${name} is not as it was declared.`);
  return faults;
}
