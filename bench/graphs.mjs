// A graph is a list of `{ name, uses, payload, waitMs, owns }`, each after those that it uses.

const PAYLOAD_BYTES = 400;

function nodes(count, describe) {
  return Array.from({ length: count }, (_, index) => {
    const name = `r${index}`;
    return { name, uses: [], payload: name.padEnd(PAYLOAD_BYTES, '.'), waitMs: 0, owns: false, ...describe(index) };
  });
}

export const tree = (count) => nodes(count, (index) => ({ uses: index ? [`r${Math.floor((index - 1) / 10)}`] : [] }));
export const chain = (count) => nodes(count, (index) => ({ uses: index ? [`r${index - 1}`] : [] }));
export const star = (count) => nodes(count, (index) => ({ uses: index ? ['r0'] : [] }));
export const slow = (count) => nodes(count, () => ({ waitMs: 2000 }));
export const owners = (count) => nodes(count, () => ({ owns: true }));

/** The same graph with another payload in its last leaf. */
export function withOneChanged(graph) {
  return graph.with(-1, { ...graph.at(-1), payload: 'changed'.padEnd(PAYLOAD_BYTES, '.') });
}
