export { convert, CtyError } from '../model/cty/convert.js';
export type { CtyNumber } from '../model/cty/number.js';
export { equals } from '../model/cty/order.js';
export {
  BOOL,
  DYNAMIC,
  listType,
  mapType,
  NUMBER,
  objectType,
  sameType,
  setType,
  STRING,
  tupleType,
  type CollectionType,
  type CtyType,
  type ObjectType,
  type TupleType,
} from '../model/cty/type.js';
export {
  boolValue,
  containsUnknown,
  listValue,
  mapValue,
  markPaths,
  nullValue,
  numberValue,
  objectValue,
  sensitivePaths,
  setValue,
  stringValue,
  tupleValue,
  unknownValue,
  unmarkDeep,
  type CtyMapping,
  type CtySequence,
  type CtyValue,
  type Refinements,
} from '../model/cty/value.js';
export type { Path } from '../model/path.js';
export { UNKNOWN, type Json } from '../model/value.js';
export { decodeJson, encodeJson } from './cty/json.js';
export { decodeMsgpack, encodeMsgpack } from './cty/msgpack.js';
export { fromPlain, toPlain } from './cty/plain.js';
export { typeFromJson, typeToJson } from './cty/type-json.js';
export { typeFromZod, typeToZod } from '../engine/schema/cty-type.js';
export { serveProvider } from './serve/serve.js';
