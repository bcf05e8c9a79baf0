import { expect, test } from 'vitest';
import { decodeText, withPlainLineEnds } from '../../src/manifest/text.js';
import { InputError } from '../../src/model/errors.js';

const utf32 = (text: string) => Buffer.from(Uint32Array.from(text, (char) => char.codePointAt(0) ?? 0).buffer);
const encoders = {
  'UTF-8': (text: string) => Buffer.from(text),
  'UTF-16LE': (text: string) => Buffer.from(text, 'utf16le'),
  'UTF-16BE': (text: string) => Buffer.from(text, 'utf16le').swap16(),
  'UTF-32LE': utf32,
  'UTF-32BE': (text: string) => utf32(text).swap32(),
};

test.each(Object.entries(encoders))('%s is read with and without a byte-order mark', (_name, encode) => {
  for (const text of ['', 'a', 'name: café 😀\r\n', '名前: 一つ\n', 'clé = "\uFFFD"']) {
    expect(decodeText(encode(text), 'f')).toBe(text);
    expect(decodeText(encode(`\uFEFF${text}`), 'f')).toBe(text);
  }
});

test.each([
  ['Windows-1252', Buffer.from('a: 1\nb: café\n', 'latin1'), 'invalid-encoding', 2, 7],
  [
    'a bad byte after a real U+FFFD',
    Buffer.concat([Buffer.from('\uFFFD\né'), Buffer.of(0xe9)]),
    'invalid-encoding',
    2,
    2,
  ],
  ['UTF-16 cut short', Buffer.from('\uFEFFab', 'utf16le').subarray(0, 5), 'invalid-encoding', 1, 2],
  ['half a surrogate pair', Buffer.from('\uFEFFa\ud800b', 'utf16le'), 'invalid-encoding', 1, 2],
  ['a picture', Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex'), 'binary-file', 1, 1],
  ['a zero byte', Buffer.from('key: value\nb\0'), 'binary-file', 2, 2],
])('%s is refused with its place', (_name, bytes, code, line, column) => {
  expect(() => decodeText(bytes, 'f')).toThrow(InputError);
  expect(() => decodeText(bytes, 'f')).toThrow(
    expect.objectContaining({ diagnostics: [expect.objectContaining({ code, file: 'f', line, column })] }) as Error,
  );
});

test('every line end becomes a newline, and the text between stays', () => {
  const text = 'é\r\r\n\uFEFF😀\uFEFF\r\uFEFFa\n\uFEFF\r';
  expect(withPlainLineEnds(text)).toBe('é\n\n😀\uFEFF\na\n\n');
  expect(withPlainLineEnds(text, { onlyLoneReturns: true })).toBe('é\n\r\n\uFEFF😀\uFEFF\n\uFEFFa\n\uFEFF\n');
});
