import { z } from 'holdfast';
import { MARKER } from './ownership.js';

export type Tags = Record<string, string>;

const isReserved = (key: string): boolean => key === MARKER || key.toLowerCase().startsWith('aws:');

export const tags = z
  .record(z.string().min(1).max(128), z.string().max(256))
  .refine((all) => !Object.keys(all).some(isReserved), `"${MARKER}" and keys that start with "aws:" are reserved.`)
  .refine((all) => Object.keys(all).length < 50, 'At most 49 tags: AWS allows 50, and Holdfast adds one.')
  .default({})
  .describe(`AWS tags. Others are removed, but for AWS's own and \`${MARKER}\`, which Holdfast adds on creation.`);

/** The tags that a manifest governs. */
export function userTags(all: Tags): Tags {
  return Object.fromEntries(Object.entries(all).filter(([key]) => !isReserved(key)));
}

/** What it takes to get from one set of tags to another. Each part is absent when there is nothing to do. */
export function tagChanges(current: Tags, wanted: Tags): { set: Tags | undefined; remove: string[] | undefined } {
  const set = Object.entries(wanted).filter(([key, value]) => current[key] !== value);
  const remove = Object.keys(userTags(current)).filter((key) => !Object.hasOwn(wanted, key));
  return { set: set.length > 0 ? Object.fromEntries(set) : undefined, remove: remove.length > 0 ? remove : undefined };
}

export function toTagList(all: Tags): { Key: string; Value: string }[] {
  return Object.entries(all).map(([Key, Value]) => ({ Key, Value }));
}

export function fromTagList(list: { Key?: string | undefined; Value?: string | undefined }[] = []): Tags {
  return Object.fromEntries(list.map(({ Key = '', Value = '' }) => [Key, Value]));
}
