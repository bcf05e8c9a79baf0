import { z } from 'zod';
import { canonicalJson } from '../model/value.js';
import { defineProvider } from '../sdk/provider.js';
import type { ProviderFunction } from '../sdk/resource.js';

const standard = defineProvider('standard');
const text = z.string();

function onText(name: string, run: (value: string) => string): ProviderFunction {
  return standard.function(name, { parameters: [text], returns: text, run });
}

function decodeBase64(encoded: string): string {
  return new TextDecoder('utf-8', { fatal: true }).decode(Uint8Array.from(atob(encoded), (char) => char.charCodeAt(0)));
}

function decodeJson(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    // The parser's own message quotes its input.
    throw new Error('The text is not JSON.');
  }
}

const any = z.unknown();
const [list, map] = [z.array(any), z.record(text, any)];

/** Named as in Terraform, with the arguments in the same order. */
export const STANDARD_FUNCTIONS: ProviderFunction[] = [
  onText('upper', (value) => value.toUpperCase()),
  onText('lower', (value) => value.toLowerCase()),
  onText('trimspace', (value) => value.trim()),
  onText('base64encode', (value) => Buffer.from(value).toString('base64')),
  onText('base64decode', decodeBase64),
  onText('urlencode', (value) => new URLSearchParams({ '': value }).toString().slice(1)),
  standard.function('replace', {
    parameters: [text, text, text],
    returns: text,
    run: (value, part, other) => value.replaceAll(part, () => other),
  }),
  standard.function('join', {
    parameters: [text, z.array(text)],
    returns: text,
    run: (separator, parts) => parts.join(separator),
  }),
  standard.function('split', {
    parameters: [text, text],
    returns: z.array(text),
    run: (separator, value) => (separator === '' ? Array.from(value) : value.split(separator)),
  }),
  standard.function('length', {
    parameters: [z.union([text, list, map])],
    returns: z.int(),
    run: (value) => (typeof value === 'string' ? [...new Intl.Segmenter().segment(value)] : Object.keys(value)).length,
  }),
  standard.function('jsonencode', { parameters: [any], returns: text, run: canonicalJson }),
  standard.function('jsondecode', { parameters: [text], returns: any, run: decodeJson }),
  standard.function('concat', { parameters: [], rest: list, returns: list, run: (...lists) => lists.flat() }),
  standard.function('merge', {
    parameters: [],
    rest: map,
    returns: map,
    run: (...maps) => Object.fromEntries(maps.flatMap((one) => Object.entries(one))),
  }),
  standard.function('coalesce', {
    parameters: [],
    rest: any,
    returns: any,
    run(...values) {
      const found = values.find((value) => value !== null && value !== '');
      if (found === undefined) throw new Error('Every argument is null or empty.');
      return found;
    },
  }),
];
