import { constants, createHash, createPrivateKey, privateDecrypt } from 'node:crypto';
import { posix } from 'node:path';
import { constants as zlib, deflateRawSync, gzipSync } from 'node:zlib';
import { COLLECTION_FUNCTIONS } from '../../model/hcl/functions/collections.js';
import { DATE_FUNCTIONS } from '../../model/hcl/functions/dates.js';
import { define, fail, text, type Functions, type HclFunction } from '../../model/hcl/functions/define.js';
import { ENCODING_FUNCTIONS, fromBase64, fromBytes } from '../../model/hcl/functions/encoding.js';
import { FORMAT_FUNCTIONS } from '../../model/hcl/functions/format.js';
import { NETWORK_FUNCTIONS } from '../../model/hcl/functions/network.js';
import { NUMBER_FUNCTIONS } from '../../model/hcl/functions/numbers.js';
import { SET_FUNCTIONS } from '../../model/hcl/functions/sets.js';
import { STRING_FUNCTIONS } from '../../model/hcl/functions/strings.js';
import { FORMULA_FUNCTIONS, TYPE_FUNCTIONS } from '../../model/hcl/functions/types.js';
import { YAML_FUNCTIONS } from '../../model/hcl/functions/yaml.js';

// The model is pure, so the functions that need Node's own modules are here.

/** Each exists for text, and with `file` before its name for a file's content. */
export const DIGESTS = Object.entries({
  md5: ['md5', 'hex'],
  sha1: ['sha1', 'hex'],
  sha256: ['sha256', 'hex'],
  sha512: ['sha512', 'hex'],
  base64sha256: ['sha256', 'base64'],
  base64sha512: ['sha512', 'base64'],
} as const).map(
  ([name, [hash, encoding]]) =>
    [name, (data: string | Uint8Array) => createHash(hash).update(data).digest(encoding)] as const,
);

const NAMESPACES = new Map(
  Object.entries({ dns: 0, url: 1, oid: 2, x500: 4 }).map(([name, digit]) => [
    name,
    `6ba7b81${digit}-9dad-11d1-80b4-00c04fd430c8`,
  ]),
);

function uuidV5(namespace: string, name: string): string {
  const hex = (NAMESPACES.get(namespace) ?? namespace).replace(/^urn:uuid:|^\{|\}$|-/gi, '');
  if (!/^[\da-f]{32}$/i.test(hex)) fail('the namespace must be dns, url, oid, x500 or a UUID');
  const hash = createHash('sha1').update(hex, 'hex').update(name).digest();
  hash.writeUInt8((hash.readUInt8(6) & 0x0f) | 0x50, 6);
  hash.writeUInt8((hash.readUInt8(8) & 0x3f) | 0x80, 8);
  return hash.toString('hex', 0, 16).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** Framed as Go frames it. The compressed bytes in between are zlib's, and differ from Go's. */
function gzip(value: string): string {
  const header = Buffer.from('1f8b08000000000000ff', 'hex');
  const [body, lastBlock] = [
    deflateRawSync(value, { finishFlush: zlib.Z_SYNC_FLUSH }),
    Buffer.from('010000ffff', 'hex'),
  ];
  return Buffer.concat([header, body, lastBlock, gzipSync(value, { level: 0 }).subarray(-8)]).toString('base64');
}

/** Node no longer removes PKCS #1 v1.5 padding, for the sake of servers that decrypt what strangers send. */
function rsaDecrypt(encoded: string, pem: string): string {
  const ciphertext = fromBase64(encoded);
  let block: Buffer;
  try {
    block = privateDecrypt({ key: createPrivateKey(pem), padding: constants.RSA_NO_PADDING }, ciphertext);
  } catch {
    return fail('the key is not an RSA key in PEM that fits the text');
  }
  const end = block.indexOf(0, 2);
  return block.readUInt16BE(0) === 2 && end >= 10
    ? fromBytes(block.subarray(end + 1))
    : fail('the key is not an RSA key in PEM that fits the text');
}

const NODE_FUNCTIONS: Functions = {
  ...Object.fromEntries(DIGESTS.map(([name, digest]) => [name, define([text], text, (value) => digest(value))])),
  base64gzip: define([text], text, gzip),
  basename: define([text], text, (path) => posix.basename(path) || (path === '' ? '.' : '/')),
  dirname: define([text], text, (path) =>
    posix.normalize(path.slice(0, path.lastIndexOf('/') + 1)).replace(/(?<=.)\/$/, ''),
  ),
  rsadecrypt: define([text, text], text, rsaDecrypt),
  uuidv5: define([text, text], text, uuidV5),
};

/** The functions that give the same result anywhere and at any time. Stored formulas and `$fn` have these. */
export const STANDARD_FUNCTIONS: ReadonlyMap<string, HclFunction> = new Map(
  [
    COLLECTION_FUNCTIONS,
    DATE_FUNCTIONS,
    ENCODING_FUNCTIONS,
    FORMAT_FUNCTIONS,
    FORMULA_FUNCTIONS,
    NETWORK_FUNCTIONS,
    NODE_FUNCTIONS,
    NUMBER_FUNCTIONS,
    SET_FUNCTIONS,
    STRING_FUNCTIONS,
    TYPE_FUNCTIONS,
    YAML_FUNCTIONS,
  ].flatMap((group) => Object.entries(group)),
);
