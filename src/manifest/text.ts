import { isUtf8 } from 'node:buffer';
import { InputError } from '../model/errors.js';
import { LIMITS, mebibytes } from '../model/limits.js';
import { collectBounded, readBounded, unreadable } from './files.js';

interface Encoding {
  /** Bytes in one code unit. */
  width: 1 | 2 | 4;
  littleEndian: boolean;
}

const UTF8: Encoding = { width: 1, littleEndian: false };
// UTF-32 comes first, since its little-endian form starts like that of UTF-16.
const WIDE: Encoding[] = [
  { width: 4, littleEndian: true },
  { width: 4, littleEndian: false },
  { width: 2, littleEndian: true },
  { width: 2, littleEndian: false },
];
const [LF, CR, BOM] = [10, 13, 0xfeff];
const SAMPLE_BYTES = 4096;

/** About the most that Node can hold. It is the limit for files that programs write, which cannot be split. */
export const LONGEST_TEXT = 500 * 2 ** 20;

/** The text of a file that people may have saved. Throws an `InputError`, in which the file is called `file`. */
export function readText(path: string, file: string, limit: number = LIMITS.fileBytes): string {
  let bytes: Buffer | undefined;
  try {
    bytes = readBounded(path, limit);
  } catch (error) {
    throw unreadable(file, error);
  }
  if (bytes === undefined) throw tooLarge(file, limit);
  return withoutEndMark(decodeText(bytes, file));
}

/** The same for a stream, such as standard input. */
export async function readStream(
  stream: AsyncIterable<Uint8Array>,
  file: string,
  limit: number = LIMITS.fileBytes,
): Promise<string> {
  const bytes = await collectBounded(stream, limit).catch((error: unknown) => {
    throw unreadable(file, error);
  });
  if (bytes === undefined) throw tooLarge(file, limit);
  return withoutEndMark(decodeText(bytes, file));
}

function tooLarge(file: string, limit: number): InputError {
  const message = `The file is larger than ${mebibytes(limit)}.`;
  return new InputError({ code: 'too-large', message, file, hint: 'Split it, or name another file.' });
}

/** Some DOS and Windows programs mark the end of a file with Ctrl-Z. */
function withoutEndMark(text: string): string {
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}

/** Also drops the byte-order marks that files joined with `cat` bring to the start of a line. */
export function withPlainLineEnds(text: string, { onlyLoneReturns = false } = {}): string {
  if (!text.includes('\r') && !text.includes('\uFEFF')) return text;
  // In place, since a replacement over millions of lines takes many seconds and tens of times the text's size in memory.
  const bytes = Buffer.from(text);
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    if (byte === CR && bytes[at + 1] === LF) {
      if (onlyLoneReturns) bytes[length++] = CR;
    } else if (byte === CR || byte === LF) {
      bytes[length++] = LF;
      const markFollows = bytes[at + 1] === 0xef && bytes[at + 2] === 0xbb && bytes[at + 3] === 0xbf;
      if (markFollows && !onlyLoneReturns) at += 3;
    } else bytes[length++] = byte;
  }
  return bytes.toString('utf8', 0, length);
}

/**
 * Reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Line ends are left as they are.
 * Anything else throws an `InputError`: the bytes of a legacy code page do not say which one it is.
 */
export function decodeText(bytes: Uint8Array, file: string): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const encoding = detect(buffer);
  const decoded = encoding.width === 1 ? decodeUtf8(buffer) : decodeWide(buffer, encoding);
  const text = decoded.text.replace(/^\uFEFF+/, '');
  const zero = text.indexOf('\0');
  if (zero === -1 && decoded.whole) return text;

  const place = { file, ...endOf(zero === -1 ? text : text.slice(0, zero)) };
  if (zero !== -1 || (encoding.width === 1 && buffer.includes(0))) {
    const message = 'The file holds binary data, not text.';
    throw new InputError({ code: 'binary-file', message, ...place, hint: 'Name a text file, saved as UTF-8.' });
  }
  const message =
    encoding.width === 1
      ? 'The file is not in the UTF-8 encoding. It was probably saved in a legacy code page, such as Windows-1252.'
      : `The file starts in the UTF-${encoding.width * 8} encoding, but is damaged or cut short here.`;
  throw new InputError({ code: 'invalid-encoding', message, ...place, hint: 'Save the file as UTF-8.' });
}

/** For telling what kind a file is, whatever its encoding: without zeros and a byte-order mark, ASCII is the same in all. */
export function asciiIn(bytes: Buffer): string {
  return bytes
    .toString('utf8')
    .replaceAll('\0', '')
    .replace(/^\uFFFD+/, '');
}

function unitAt(buffer: Buffer, offset: number, { width, littleEndian }: Encoding): number {
  return littleEndian ? buffer.readUIntLE(offset, width) : buffer.readUIntBE(offset, width);
}

function detect(buffer: Buffer): Encoding {
  const marked = WIDE.find((encoding) => buffer.length >= encoding.width && unitAt(buffer, 0, encoding) === BOM);
  if (marked !== undefined) return marked;
  const sample = buffer.subarray(0, SAMPLE_BYTES);
  if (!sample.includes(0)) return UTF8;
  // Text in any script has spaces, line ends and punctuation, which are ASCII only in the right encoding.
  const shares = WIDE.map((encoding) => asciiShare(sample, encoding));
  const best = Math.max(...shares);
  return (best >= 0.25 ? WIDE[shares.indexOf(best)] : undefined) ?? UTF8;
}

function asciiShare(sample: Buffer, encoding: Encoding): number {
  let ascii = 0;
  for (let offset = 0; offset + encoding.width <= sample.length; offset += encoding.width) {
    const unit = unitAt(sample, offset, encoding);
    if (unit < 9 || unit > 0x10ffff) return 0;
    if (unit < 0x7f) ascii++;
  }
  return (ascii * encoding.width) / sample.length;
}

/** The text up to the first bytes that cannot be read. */
interface Decoded {
  text: string;
  whole: boolean;
}

function decodeUtf8(buffer: Buffer): Decoded {
  const text = buffer.toString('utf8');
  if (isUtf8(buffer)) return { text, whole: true };
  // Bad bytes became U+FFFD, but the file may also hold that character in its own right.
  let index = text.indexOf('\uFFFD');
  let offset = Buffer.byteLength(text.slice(0, index));
  while (buffer[offset] === 0xef && buffer[offset + 1] === 0xbf && buffer[offset + 2] === 0xbd) {
    const next = text.indexOf('\uFFFD', index + 1);
    offset += Buffer.byteLength(text.slice(index, next));
    index = next;
  }
  return { text: text.slice(0, index), whole: false };
}

function decodeWide(buffer: Buffer, encoding: Encoding): Decoded {
  const utf16 = Buffer.alloc(buffer.length);
  let length = 0;
  let offset = 0;
  for (; offset + encoding.width <= buffer.length; offset += encoding.width) {
    const unit = unitAt(buffer, offset, encoding);
    if (unit > 0x10ffff) break;
    if (unit > 0xffff) length = utf16.writeUInt16LE(0xd7c0 + (unit >> 10), length);
    length = utf16.writeUInt16LE(unit > 0xffff ? 0xdc00 + (unit & 0x3ff) : unit, length);
  }
  const text = utf16.toString('utf16le', 0, length);
  const loneSurrogate = text.search(/\p{Cs}/u);
  if (loneSurrogate !== -1) return { text: text.slice(0, loneSurrogate), whole: false };
  return { text, whole: offset === buffer.length };
}

function endOf(text: string): { line: number; column: number } {
  let line = 1;
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) line++;
  return { line, column: text.length - text.lastIndexOf('\n') };
}
