import type { Plan } from '../../engine/plan/draft.js';
import type { Address } from '../../model/address.js';
import { dependenciesOf, stateOf, type ResourceRecord } from '../../model/record.js';
import { ACTIONS, STATE_COLOURS, type Colour } from '../render/marks.js';
import { verbOf } from '../render/plan.js';

export interface Node {
  address: Address;
  /** Its state, or what a plan does to it. */
  label: string;
  colour: Colour;
}

export interface Picture {
  nodes: Node[];
  edges: { from: Address; to: Address; kind: 'uses' | 'owns' }[];
}

export function storedPicture(records: ResourceRecord[]): Picture {
  return pictureOf(records, (record) => ({ label: stateOf(record), colour: STATE_COLOURS[stateOf(record)] }));
}

export function plannedPicture(stored: ResourceRecord[], { records, report }: Plan): Picture {
  const all = new Map([...stored, ...records].map((record) => [record.address, record]));
  for (const { from } of report.moves) all.delete(from);
  const moved = new Set(report.moves.map(({ to }) => to));
  // A resource's own change comes before that of an object that it left behind.
  const changes = new Map(report.changes.toReversed().map((change) => [change.address, change]));
  return pictureOf([...all.values()], ({ address }) => {
    const change = changes.get(address);
    if (change) return { label: verbOf(change), colour: ACTIONS[change.action].colour };
    return moved.has(address) ? { label: 'move', colour: 'cyan' } : { label: 'unchanged', colour: 'gray' };
  });
}

function pictureOf(records: ResourceRecord[], look: (record: ResourceRecord) => Omit<Node, 'address'>): Picture {
  const sorted = records.toSorted((a, b) => (a.address < b.address ? -1 : 1));
  const known = new Set(sorted.map(({ address }) => address));
  const uses = sorted.flatMap(({ address: from, declaration }) =>
    dependenciesOf(from, declaration).map((to) => ({ from, to, kind: 'uses' as const })),
  );
  const owns = sorted.flatMap(({ address: to, owner }) => (owner ? { from: owner, to, kind: 'owns' as const } : []));
  return {
    nodes: sorted.map((record) => ({ address: record.address, ...look(record) })),
    edges: [...uses, ...owns].filter(({ from, to }) => known.has(from) && known.has(to)),
  };
}
