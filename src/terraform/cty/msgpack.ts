import { decode, encode, ExtData } from '@msgpack/msgpack';
import { convert, CtyError } from '../../model/cty/convert.js';
import { formatNumber, toNumber, type CtyNumber } from '../../model/cty/number.js';
import { BOOL, isCollectionType, NUMBER, tupleType, type CtyType } from '../../model/cty/type.js';
import * as cty from '../../model/cty/value.js';
import type { CtyValue, Refinements } from '../../model/cty/value.js';
import type { Path } from '../../model/path.js';
import { isList, isMap } from '../../model/value.js';
import { typeAt } from './parts.js';
import { KEY, readValue, type Format } from './read.js';
import { decodeType, encodeType } from './type-json.js';

/** The extension types of an unknown value, without and with refinements. */
const [UNKNOWN, REFINED] = [0, 12];
/** The keys of the map of refinements. */
const [IS_NULL, PREFIX, MIN, MAX, MIN_LENGTH, MAX_LENGTH] = [1, 2, 3, 4, 5, 6];
/** Terraform refuses longer refinements. Leaving some out only says less about the value. */
const [LONGEST_PREFIX, LONGEST_BOUND] = [256, 300];
const BOUND = tupleType([NUMBER, BOOL]);

/** The MessagePack of the plugin protocol. The value is converted to `type` first, and marks are left out. */
export function encodeMsgpack(value: CtyValue, type: CtyType = value.type): Uint8Array {
  return pack(write(convert(value, type), type));
}

/** Throws a `CtyError` for bytes that are no value of the type. */
export function decodeMsgpack(bytes: Uint8Array, type: CtyType): CtyValue {
  return readValue(unpack(bytes), type, MSGPACK);
}

function pack(tree: unknown): Uint8Array {
  return encode(tree, { useBigInt64: true, maxDepth: Infinity });
}

function unpack(bytes: Uint8Array): unknown {
  const keyDecoder = {
    canBeCached: () => true,
    decode: (all: Uint8Array, start: number, length: number) =>
      KEY + Buffer.from(all.buffer, all.byteOffset + start, length).toString(),
  };
  try {
    // Lists are made at their declared length, so that is held to what the bytes could fill.
    return decode(bytes, { useBigInt64: true, keyDecoder, maxArrayLength: bytes.length });
  } catch {
    throw new CtyError('this is not valid MessagePack');
  }
}

function write(value: CtyValue, type: CtyType): unknown {
  if (type.kind === 'dynamic' && value.type.kind !== 'dynamic') {
    return [encodeType(value.type), write(value, value.type)];
  }
  if (value.kind === 'null') return null;
  if (value.kind === 'unknown') return writeUnknown(value.refinements, value.type);
  if (value.kind === 'number') return writeNumber(value.value);
  if ('value' in value) return value.value;
  const parts = cty.childrenOf(value).map(([step, part]) => [step, write(part, typeAt(type, step))] as const);
  return 'items' in value ? parts.map(([, part]) => part) : Object.fromEntries(parts);
}

/** As an integer or a double where that is exact, else as text. */
function writeNumber(number: CtyNumber): number | bigint | string {
  const double = number.toNumber();
  if (!number.isFinite()) return double;
  if (!number.isInteger()) {
    const exact = Number.isFinite(double) && number.equals(double) && number.equals(double.toPrecision(100));
    return exact ? double : formatNumber(number);
  }
  if (Math.abs(double) < 2 ** 31) return double + 0;
  const whole = BigInt(formatNumber(number));
  return BigInt.asIntN(64, whole) === whole ? whole : String(whole);
}

function writeUnknown({ notNull, prefix, min, max, minLength, maxLength }: Refinements, type: CtyType): ExtData {
  const bound = (given: Refinements['min']): unknown =>
    given && formatNumber(given.value).length <= LONGEST_BOUND
      ? [writeNumber(given.value), given.inclusive]
      : undefined;
  const length = (given: number | undefined): unknown => (given === undefined ? given : writeNumber(toNumber(given)));
  const entries = [
    [IS_NULL, notNull === true && type.kind !== 'dynamic' ? false : undefined],
    [PREFIX, prefix ? shorten(prefix) : undefined],
    [MIN, bound(min)],
    [MAX, bound(max)],
    [MIN_LENGTH, length(minLength)],
    [MAX_LENGTH, length(maxLength)],
  ].filter(([, given]) => given !== undefined);
  if (entries.length === 0) return new ExtData(UNKNOWN, Uint8Array.of(0));
  // The library writes only maps whose keys are strings, so this one is put together behind its header.
  return new ExtData(REFINED, Buffer.concat([Uint8Array.of(0x80 + entries.length), ...entries.flat().map(pack)]));
}

/** Cuts between letters, since a part of one need not be a prefix once it is normalised. */
function shorten(prefix: string): string {
  if (Buffer.byteLength(prefix) <= LONGEST_PREFIX) return prefix;
  let kept = '';
  for (const { segment } of new Intl.Segmenter().segment(prefix)) {
    if (Buffer.byteLength(kept + segment) > LONGEST_PREFIX) break;
    kept += segment;
  }
  return kept;
}

const MSGPACK: Format = {
  leaf(node, type, path) {
    if (node instanceof ExtData && node.data instanceof Uint8Array)
      return readUnknown(node.type, node.data, type, path);
    if (typeof node === 'string') return cty.stringValue(node);
    if (typeof node === 'boolean') return cty.boolValue(node);
    if (typeof node === 'bigint' || (typeof node === 'number' && !Number.isNaN(node))) return cty.numberValue(node);
    throw new CtyError('this is not a value that Terraform knows', path);
  },
  unwrap(node) {
    const [type, value] = isList(node) && node.length === 2 ? node : [];
    if (typeof type === 'string') return [decodeType(Buffer.from(type)), value];
    return type instanceof Uint8Array ? [decodeType(type), value] : undefined;
  },
};

/** The protocol asks that extensions and refinements which we do not know count as a plain unknown value. */
function readUnknown(extension: number, data: Uint8Array, type: CtyType, path: Path): CtyValue {
  if (extension !== REFINED || data.length <= 1 || type.kind === 'dynamic') return cty.unknownValue(type);
  const given = unpack(data);
  if (!isMap(given)) throw new CtyError('the refinements of an unknown value must be a map', path);
  if (given[IS_NULL] === true) return cty.nullValue(type);

  const bound = (node: unknown): Refinements['min'] => {
    const [value, inclusive] = cty.childrenOf(readValue(node ?? null, BOUND, MSGPACK, path)).map(([, part]) => part);
    if (value?.kind !== 'number' || inclusive?.kind !== 'bool') return undefined;
    return { value: value.value, inclusive: inclusive.value };
  };
  const length = (node: unknown): number | undefined =>
    node !== undefined && Number.isSafeInteger(Number(node)) ? Number(node) : undefined;
  const prefix = given[PREFIX];
  const refinements: Refinements = {
    notNull: given[IS_NULL] === false || undefined,
    ...(type.kind === 'string' && typeof prefix === 'string' && { prefix }),
    ...(type.kind === 'number' && { min: bound(given[MIN]), max: bound(given[MAX]) }),
    ...(isCollectionType(type) && { minLength: length(given[MIN_LENGTH]), maxLength: length(given[MAX_LENGTH]) }),
  };
  return cty.unknownValue(type, Object.fromEntries(Object.entries(refinements).filter(([, one]) => one !== undefined)));
}
