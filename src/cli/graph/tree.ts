import type { Address } from '../../model/address.js';
import { group } from '../../model/graph.js';
import { clean, dim, paint } from '../terminal.js';
import type { Picture } from './picture.js';

/** A longer chain starts again at the margin, so that its lines stay short. */
const DEEPEST = 12;

/** Each resource that nothing uses or owns, and below it what it does. What is below a resource is drawn once. */
export function toTree({ nodes, edges }: Picture): string[] {
  const below = group(edges.map((edge) => [edge.from, edge] as const));
  const looks = new Map(nodes.map(({ address, label, colour }) => [address, paint(colour, label)]));
  const reached = new Set(edges.map(({ to }) => to));
  const drawn = new Set<Address>();
  const lines: string[] = [];
  const postponed: Address[] = [];

  function draw(address: Address, lead: string, margin: string, depth: number): void {
    const children = below(address);
    const elsewhere =
      children.length === 0 ? '' : drawn.has(address) ? ' (see above)' : depth === DEEPEST ? ' (see below)' : '';
    lines.push(`${dim(lead)}${clean(address)}  ${looks.get(address) ?? ''}${dim(elsewhere)}`);
    if (elsewhere !== '') return void postponed.push(address);
    drawn.add(address);
    for (const [index, { to, kind }] of children.entries()) {
      const last = index === children.length - 1;
      draw(to, `${margin}${last ? '└─' : '├─'} ${kind} `, `${margin}${last ? '   ' : '│  '}`, depth + 1);
    }
  }

  const addresses = nodes.map(({ address }) => address);
  // Resources in a cycle have no root above them.
  for (const root of [...addresses.filter((address) => !reached.has(address)), ...addresses]) {
    for (let next: Address | undefined = root; next !== undefined; next = postponed.pop()) {
      if (!drawn.has(next)) draw(next, '', '', 0);
    }
  }
  return lines;
}
