import { convert, CtyError } from '../../model/cty/convert.js';
import { formatNumber, parseNumber } from '../../model/cty/number.js';
import type { CtyType } from '../../model/cty/type.js';
import * as cty from '../../model/cty/value.js';
import type { CtyValue } from '../../model/cty/value.js';
import type { Path } from '../../model/path.js';
import { isList, isMap } from '../../model/value.js';
import { typeAt } from './parts.js';
import { entriesOf, KEY, readValue, requireShallow, type Format } from './read.js';
import { typeFromJson, typeToJson } from './type-json.js';

/**
 * The JSON of Terraform's state, with every digit of each number. The value is converted to `type` first, and marks are
 * left out. Throws a `CtyError` for an unknown value or an infinity, which JSON cannot hold.
 */
export function encodeJson(value: CtyValue, type: CtyType = value.type): string {
  return write(convert(value, type), type, []);
}

function write(value: CtyValue, type: CtyType, path: Path): string {
  if (value.kind === 'unknown') throw new CtyError('a value that is not known yet cannot be written as JSON', path);
  if (type.kind === 'dynamic' && value.type.kind !== 'dynamic') {
    return `{"value":${write(value, value.type, path)},"type":${JSON.stringify(typeToJson(value.type))}}`;
  }
  if (value.kind === 'null') return 'null';
  if (value.kind === 'string' || value.kind === 'bool') return JSON.stringify(value.value);
  if (value.kind === 'number') {
    if (!value.value.isFinite()) throw new CtyError('an infinity cannot be written as JSON', path);
    return formatNumber(value.value);
  }
  const parts = cty.childrenOf(value).map(([step, part]) => {
    const text = write(part, typeAt(type, step), value.sensitive === true ? path : [...path, step]);
    return typeof step === 'string' ? `${JSON.stringify(step)}:${text}` : text;
  });
  return 'items' in value ? `[${parts.join(',')}]` : `{${parts.join(',')}}`;
}

/** Without a type, arrays become tuples and maps become objects. Throws a `CtyError`. */
export function decodeJson(json: string | Uint8Array, type?: CtyType): CtyValue {
  const tree = parse(typeof json === 'string' ? json : Buffer.from(json).toString());
  return type === undefined ? implied(tree, []) : readValue(tree, type, JSON_FORMAT);
}

const NUMBER = 'n';

/** `JSON.parse` would round numbers. So each is first turned into a string, and a prefix tells it from real ones. */
function parse(text: string): unknown {
  let inString = false;
  const tagged = text.replace(/\\.|"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?/g, (token) => {
    if (token !== '"') return inString || token.startsWith('\\') ? token : `"${NUMBER}${token}"`;
    inString = !inString;
    return inString ? `"${KEY}` : token;
  });
  try {
    return JSON.parse(tagged);
  } catch {
    // The parser's own message quotes the text, which may be secret.
    throw new CtyError('this is not valid JSON');
  }
}

function leaf(node: unknown, path: Path): CtyValue {
  if (typeof node !== 'string') return node === null ? cty.nullValue() : cty.boolValue(node === true);
  if (!node.startsWith(NUMBER)) return cty.stringValue(node.slice(KEY.length));
  const number = parseNumber(node.slice(NUMBER.length));
  if (number === undefined) throw new CtyError('this number is out of range', path);
  return cty.numberValue(number);
}

function implied(node: unknown, path: Path): CtyValue {
  requireShallow(path);
  if (isList(node)) return cty.tupleValue(node.map((part, index) => implied(part, [...path, index])));
  if (!isMap(node)) return leaf(node, path);
  return cty.objectValue(entriesOf(node, path).map(([key, part]) => [key, implied(part, [...path, key])] as const));
}

const JSON_FORMAT: Format = {
  leaf: (node, _type, path) => leaf(node, path),
  unwrap(node) {
    const { type, value } = Object.fromEntries(isMap(node) ? entriesOf(node) : []);
    if (type === undefined || value === undefined) return undefined;
    return [typeFromJson(JSON.parse(encodeJson(implied(type, [])))), value];
  },
};
