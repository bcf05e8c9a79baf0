import { bigInteger, define, fail, integer, many, text, texts, type Functions } from './define.js';

interface Network {
  /** Its first address. */
  start: bigint;
  prefix: number;
  bits: 32 | 128;
}

const invalid = (): never => fail('a network such as 10.0.0.0/16 is required');
const sizeOf = (bits: number, prefix: number): bigint => 1n << BigInt(bits - prefix);

/** A leading zero does not make a number octal. */
function parseV4(address: string): bigint {
  const parts = address.split('.');
  if (parts.length !== 4 || !parts.every((part) => /^\d+$/.test(part) && Number(part) < 256)) invalid();
  return parts.reduce((total, part) => total * 256n + BigInt(part), 0n);
}

function parseV6(address: string): bigint {
  const hex = address.replace(/(?<=:)\d+\.[\d.]+$/, (v4) =>
    parseV4(v4).toString(16).padStart(8, '0').replace(/..../, '$&:'),
  );
  const [head = [], tail, extra] = hex.split('::').map((half) => (half === '' ? [] : half.split(':')));
  const missing = 8 - head.length - (tail?.length ?? 0);
  if (extra !== undefined || (tail === undefined ? missing !== 0 : missing < 1)) invalid();
  const groups = [...head, ...Array<string>(missing).fill('0'), ...(tail ?? [])];
  return groups.reduce(
    (total, group) => (total << 16n) + (/^0*[\da-f]{1,4}$/i.test(group) ? BigInt(`0x${group}`) : invalid()),
    0n,
  );
}

function parseNetwork(written: string): Network {
  const [, address = '', length] = /^([^/]+)\/(\d+)$/.exec(written) ?? invalid();
  const [bits, prefix] = [address.includes(':') ? 128 : 32, Number(length)] as const;
  if (prefix > bits) invalid();
  const value = bits === 32 ? parseV4(address) : parseV6(address);
  return { start: value - (value % sizeOf(bits, prefix)), prefix, bits };
}

function formatAddress(value: bigint, bits: number): string {
  if (bits === 32 || value >> 32n === 0xffffn)
    return [24n, 16n, 8n, 0n].map((shift) => (value >> shift) & 255n).join('.');
  const full = Array.from({ length: 8 }, (_, at) => ((value >> BigInt(112 - 16 * at)) & 0xffffn).toString(16)).join(
    ':',
  );
  const [zeros] = [...full.matchAll(/(?:^|:)0(?::0)+(?::|$)/g)].sort(
    (a, b) => b[0].split('0').length - a[0].split('0').length,
  );
  return zeros === undefined ? full : `${full.slice(0, zeros.index)}::${full.slice(zeros.index + zeros[0].length)}`;
}

function host(written: string, position: bigint): string {
  const { start, prefix, bits } = parseNetwork(written);
  const size = sizeOf(bits, prefix);
  if (position >= size || position < -size) fail('the network has no host with that number');
  return formatAddress(start + (position < 0n ? size + position : position), bits);
}

function subnet(written: string, added: number, position: bigint): string {
  const { start, prefix, bits } = parseNetwork(written);
  if (added < 0 || prefix + added > bits) fail('the prefix cannot be extended by that many bits');
  if (position < 0n || position >= 1n << BigInt(added)) fail('the network has no subnet with that number');
  return `${formatAddress(start + position * sizeOf(bits, prefix + added), bits)}/${prefix + added}`;
}

function subnets(written: string, additions: number[]): string[] {
  const { start, prefix, bits } = parseNetwork(written);
  let free = start;
  return additions.map((added) => {
    if (added < 1 || added > 32 || prefix + added > bits) fail('the prefix cannot be extended by that many bits');
    const size = sizeOf(bits, prefix + added);
    free = ((free + size - 1n) / size) * size + size;
    if (free > start + sizeOf(bits, prefix)) fail('the network has no room for all of the subnets');
    return `${formatAddress(free - size, bits)}/${prefix + added}`;
  });
}

export const NETWORK_FUNCTIONS: Functions = {
  cidrhost: define([text, bigInteger], text, host),
  cidrnetmask: define([text], text, (written) => {
    const { prefix, bits } = parseNetwork(written);
    return bits === 32 ? formatAddress(sizeOf(32, 0) - sizeOf(32, prefix), 32) : fail('only IPv4 networks have a mask');
  }),
  cidrsubnet: define([text, integer, bigInteger], text, subnet),
  cidrsubnets: define([text, many(integer)], texts, subnets),
};
