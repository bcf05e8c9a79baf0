// Values, as the protocol's messages carry them.
import type { CtyType } from '../../model/cty/type.js';
import { nullValue, type CtyValue } from '../../model/cty/value.js';
import { decodeJson } from '../cty/json.js';
import { decodeMsgpack, encodeMsgpack } from '../cty/msgpack.js';
import type { Draft, Message } from './messages.js';

/** An absent value is null. */
export function readDynamicValue(message: Message<'DynamicValue'> | null | undefined, type: CtyType): CtyValue {
  if (message?.msgpack.length) return decodeMsgpack(message.msgpack, type);
  return message?.json.length ? decodeJson(message.json, type) : nullValue(type);
}

export function writeDynamicValue(value: CtyValue, type: CtyType): Draft<'DynamicValue'> {
  return { msgpack: encodeMsgpack(value, type) };
}
